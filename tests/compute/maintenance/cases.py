from functools import cache

import meantime

_load = cache(meantime.load)


def changed(example, study, **fields):
    """An example with only that study, changed."""
    project = _load(example)
    return project.changed(studies=(project.study(study).changed(**fields),))


def values(result, *names):
    return [result.measures[name].value for name in names]
