"""A square matrix between locations: the type of a state's `travel` and `emissions`.

It may have 10,000 rows, so it is held and validated as one NumPy array, not as tuples.
"""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

from dofp_opt.model.fields import whole
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS


class Matrix:
    """A read-only square of whole numbers. `matrix[i, j]` is an entry, and `matrix[i]` a row.

    Args:
        rows: A list of lists, or an array, of whole numbers from 0 up.

    Attributes:
        array: The entries, as a read-only array of shape (locations, locations).

    Raises:
        ValueError: If `rows` is not such a square, or is too large. The message names the entry.
    """

    __slots__ = ("array",)

    def __init__(self, rows: Any) -> None:
        self.array: NDArray[np.int64] = _as_array(rows)
        self.array.flags.writeable = False

    @overload
    def __getitem__(self, key: tuple[int, int]) -> int: ...
    @overload
    def __getitem__(self, key: int) -> list[int]: ...
    def __getitem__(self, key: tuple[int, int] | int) -> int | list[int]:
        return self.array.item(key) if isinstance(key, tuple) else self.array[key].tolist()

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[list[int]]:
        return (row.tolist() for row in self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and np.array_equal(self.array, other.array)

    def __hash__(self) -> int:
        return hash(self.array.tobytes())

    def __repr__(self) -> str:
        return f"Matrix({len(self)} locations)"

    def __reduce__(self) -> tuple[type["Matrix"], tuple[NDArray[np.int64]]]:
        return Matrix, (self.array,)

    def between(self, locations: Sequence[int]) -> "Matrix":
        """Cuts the matrix down to some of its locations.

        Args:
            locations: The rows and columns to keep, in their new order.

        Returns:
            A matrix whose location k is `locations[k]` of this one.
        """
        return Matrix(self.array[np.ix_(locations, locations)])

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        rows = core_schema.list_schema(core_schema.list_schema(core_schema.int_schema(ge=0)))
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls(value),
            json_schema_input_schema=rows,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda matrix: matrix.array.tolist(), return_schema=rows
            ),
        )


def _as_array(rows: Any) -> NDArray[np.int64]:
    if not _is_list(rows) or len(rows) == 0:
        raise ValueError("must be a list of rows, with at least the facility's")
    size = len(rows)
    if size > MAX_LOCATIONS:
        raise ValueError(f"has {size:,} locations; the limit is {MAX_LOCATIONS:,}")
    if (
        isinstance(rows, np.ndarray)
        and rows.shape == (size, size)
        and rows.dtype.kind == "i"
        and rows.min() >= 0
        and rows.max() <= MAX_AMOUNT
    ):
        return np.array(rows, dtype=np.int64, order="C")
    array = np.empty((size, size), dtype=np.int64)
    for index, row in enumerate(rows):
        if not _is_list(row) or len(row) != size:
            raise ValueError(f"must be square: row {index} is not a list of {size} numbers")
        array[index] = _entries(row.tolist() if isinstance(row, np.ndarray) else row, index)
    return array


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _entries(row: Sequence[Any], index: int) -> Sequence[int]:
    if set(map(type, row)) == {int} and min(row) >= 0 and max(row) <= MAX_AMOUNT:
        return row
    entries = []
    for column, value in enumerate(row):
        try:
            entries.append(whole(value))
        except ValueError as error:
            raise ValueError(f"entry [{index}][{column}] {error}") from None
        if not 0 <= entries[-1] <= MAX_AMOUNT:
            raise ValueError(f"entry [{index}][{column}] must be from 0 to {MAX_AMOUNT:,}")
    return entries
