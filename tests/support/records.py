"""Studies of one data table, for tests."""

import meantime


def studied(kind, columns=None, **fields):
    """A project with one study, of a table with these columns if there are any."""
    study = {"name": "study", "kind": kind, **({"table": "records"} if columns else {}), **fields}
    project = meantime.from_dict({"format_version": 1, "studies": [study]})
    return meantime.import_table(project, columns, "records") if columns else project


def values(result, names):
    return [result.measures[name].value for name in names.split()]


def limits(measure):
    return measure.low, measure.high
