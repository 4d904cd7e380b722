"""How large a model may be. docs/limits.md lists this with the limits of each reader."""

from meantime.models.errors import MeantimeError

MAX_ITEMS = 500_000  # in any one list: components, a diagram's nodes, its links


def require_within_limit(items: object, owner: str, what: str) -> None:
    """Called before the items are read one by one, so that the refusal comes at once."""
    if isinstance(items, list | tuple) and len(items) > MAX_ITEMS:
        raise MeantimeError(f"{owner} may have {MAX_ITEMS:,} {what}, and this one has {len(items):,}")
