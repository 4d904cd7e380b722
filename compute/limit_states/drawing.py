"""A truss at its variables' means: its figures, its drawing and its modes."""

import numpy as np

from meantime.compute.limit_states.system import System
from meantime.compute.limit_states.truss import Truss
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table

_MOST_MODES_DRAWN = 3
_SWING = 0.08  # of the truss's size
_NEARLY_LOOSE = 0.01  # the first frequency over the second
# Seen from 20° above the horizon, and 20° around the vertical z.
_OBLIQUE = np.array([[0.940, -0.342, 0.0], [0.117, 0.321, 0.940]])


def add_truss(result: Result, system: System, truss: Truss) -> None:
    build = system.build()
    hertz, shapes = truss.modes(build, min(system.modes + 1, truss.freedoms))
    result.measures["mass"] = Measure(value=build.bar_mass.sum(), unit="kg", label="Mass of the bars")
    for mode, value in enumerate(hertz, 1):
        result.measures[f"f{mode}"] = Measure(value=value, unit="Hz", label=f"Frequency {mode} at the means")
    if len(hertz) > 1 and not hertz[0] > _NEARLY_LOOSE * hertz[1]:
        result.warnings.append(
            f"The truss is almost a mechanism: its first frequency is {hertz[0]:.3g} Hz, and its second {hertz[1]:.3g}."
        )
    plot, is_held = _plot("Truss", truss), ~truss.is_free.all(axis=1)
    result.curves["bars"] = _bars("Bars", plot, truss, build.places)
    for name, places in (("nodes", build.places[~is_held]), ("supports", build.places[is_held])):
        x, y = _seen(places).T
        result.curves[name] = Curve(label=name.capitalize(), plot=plot, x=x, y=y, style="points")
    for mode in range(min(system.modes, _MOST_MODES_DRAWN)):
        plot = _plot(f"Mode {mode + 1}", truss)
        swing = shapes[mode] * _SWING * np.ptp(build.places, axis=0).max() / np.abs(shapes[mode]).max()
        result.curves[f"rest_{mode + 1}"] = _bars("At rest", plot, truss, build.places)
        result.curves[f"mode_{mode + 1}"] = _bars(f"{hertz[mode]:.4g} Hz", plot, truss, build.places + swing)
    rows: list[list[Cell]] = [
        [truss.nodes[start], truss.nodes[end], *map(float, values)]
        for start, end, *values in zip(*truss.ends, build.length, build.area, build.bar_mass, strict=True)
    ]
    result.tables["bars"] = Table(
        label="Bars", columns=["From", "To", "Length (m)", "Area (m²)", "Mass (kg)"], rows=rows
    )


def _plot(title: str, truss: Truss) -> Plot:
    x_label, y_label = (
        ("x (m)", "y (m)") if truss.directions == "xy" else ("Across (m)", "Up, seen obliquely (m)")
    )
    return Plot(title=title, x_label=x_label, y_label=y_label, is_drawing=True)


def _seen(places: np.ndarray) -> np.ndarray:
    return places if places.shape[1] == 2 else places @ _OBLIQUE.T


def _bars(label: str, plot: Plot, truss: Truss, places: np.ndarray) -> Curve:
    start, end = _seen(places)[truss.ends]
    x, y = np.stack([start, end, np.full_like(start, np.nan)], axis=1).reshape(-1, 2).T
    return Curve(label=label, plot=plot, x=x, y=y)
