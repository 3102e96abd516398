"""What every reader gives back, and the options that settle what a file leaves open."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from bankfull_models.arrays import Codes, Floats, Ints
from bankfull_models.quantities import Quantity


class ReadOptions(BaseModel):
    """The same names serve as command options, query parameters and the drop folder's options."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    timezone: str | None = Field(None, description="Zone of times that state none, such as Europe/London.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="Whether the day or month is first.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="The text's code page, such as cp1252.")
    sheet: str | None = Field(None, description="The worksheet of an xlsx file.")
    column: tuple[str, ...] = Field((), description="What a column holds, as HEADER=rain_mm or HEADER=skip.")
    unit: tuple[str, ...] = Field((), description="A column's unit, as HEADER=cfs.")
    cumulative: tuple[str, ...] = Field((), description="Headers of rain columns that are running counters.")
    duplicates: Literal["first", "last"] | None = Field(
        None, description="Which to keep of two different values for one time."
    )


NO_OPTIONS = ReadOptions()


@dataclass(frozen=True, kw_only=True)
class Column:
    """One gauge's readings in our units, in strictly rising time. NaN is a row without a value."""

    quantity: Quantity
    gauge: str = ""
    """Tells several columns of one quantity apart: lower-case letters, digits and underscores."""
    times: Ints
    values: Floats
    quality: Codes
    """Of `Quality`."""
    header: str = ""
    """What the file calls it."""
    source_unit: str = ""

    @property
    def name(self) -> str:
        return f"{self.quantity}_{self.gauge}" if self.gauge else str(self.quantity)


@dataclass(frozen=True, kw_only=True)
class Table:
    """A file, or a piece of one."""

    format: str
    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()
    """What was assumed, converted or left out."""
