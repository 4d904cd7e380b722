import meantime


def changed(example, study, **fields):
    """An example with only that study, changed."""
    project = meantime.load(example)
    return project.changed(studies=(project.study(study).changed(**fields),))


def values(result, *names):
    return [result.measures[name].value for name in names]
