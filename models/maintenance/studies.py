"""The kinds of study that plan maintenance."""

from meantime.models.maintenance.drift import DriftStudy
from meantime.models.maintenance.grouping import GroupingStudy
from meantime.models.maintenance.renewal import RenewalStudy
from meantime.models.maintenance.replacement import ReplacementStudy
from meantime.models.maintenance.wear import InspectionStudy, RemainingLifeStudy

AnyMaintenanceStudy = (
    ReplacementStudy | GroupingStudy | InspectionStudy | RemainingLifeStudy | RenewalStudy | DriftStudy
)
