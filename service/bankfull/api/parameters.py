"""Path and query parameters that several routes share, and paging."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, TypeVar

from fastapi import Path, Query, Request

from bankfull.fields import CATCHMENT_ID, EARLIEST, LATEST, SERIES_ID, Moment, Shown

_Item = TypeVar("_Item")

CatchmentPath = Annotated[str, Path(pattern=CATCHMENT_ID, examples=["yellow-river"])]
SeriesPath = Annotated[str, Path(pattern=SERIES_ID, examples=["yellow-river.flow_m3s"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
AfterId = Annotated[str | None, Query(pattern=SERIES_ID, description="Set by the `next` link.")]
AfterNumber = Annotated[int | None, Query(ge=0, lt=2**31, description="Set by the `next` link.")]
Start = Annotated[Moment | None, Query(description="The earliest time, inclusive.")]
End = Annotated[Moment | None, Query(description="The latest time, inclusive.")]


class Page(Shown, Generic[_Item]):
    items: list[_Item]
    next: str | None
    """The path of the next page; null on the last."""


def period(start: int | None, end: int | None) -> tuple[int, int]:
    return EARLIEST if start is None else start, LATEST if end is None else end


def link(request: Request, **changes: object) -> str:
    url = request.url.include_query_params(**changes)
    return f"{url.path}?{url.query}"


def paged(
    request: Request, found: Sequence[_Item], limit: int, cursor: Callable[[_Item], object]
) -> Page[_Item]:
    """`found` was asked for with one more than `limit`, to learn whether there is a next page."""
    following = link(request, after=cursor(found[limit - 1])) if len(found) > limit else None
    return Page(items=list(found[:limit]), next=following)
