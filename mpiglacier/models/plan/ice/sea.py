"""What the sea reaches, and what holds the ice. Each is a flood through the cells' faces."""

from ..grid import BLOCKED
from .compiled import Field, Indices, Marks, inline, kernel, sides
from .marching import slope_at

CLOSED, OPEN, FLOODED = 0, 1, 2


@inline
def _flood(marks: Marks, stack: Indices, size: int, stride: int) -> int:
    """Spread from the cells on a stack through the open ones. Return how many it then holds."""
    done = 0
    while done < size:
        for other in sides(stack[done], stride):
            if marks[other] == OPEN:
                marks[other], stack[size] = FLOODED, other
                size += 1
        done += 1
    return size


@kernel
def cut_back(
    phi: Field, excess: Field, terrain: Marks, band: Indices, stride: int, dx: float, marks: Marks,
    stack: Indices,
) -> float:  # fmt: skip
    """Remove the ice where a field is positive, as far as the sea can follow.

    The front goes to that field's zero contour. Return the most that φ changed.
    """
    for k in range(phi.size):
        marks[k] = (excess[k] > 0) & (terrain[k] != BLOCKED) & (phi[k] < 0)
    size, largest = 0, 0.0
    for k in band:
        if phi[k] >= 0:
            stack[size] = k
            size += 1
    for i in range(_flood(marks, stack, size, stride)):
        k = stack[i]
        if excess[k] <= 0:
            continue
        for cell in (k, k - 1, k + 1, k - stride, k + stride):
            if cell == k or (terrain[cell] != BLOCKED and excess[cell] <= 0):
                distance = excess[cell] / (slope_at(excess, terrain, cell, stride)[0] + 1e-30)
                change = max(dx * min(distance, 1.5) - phi[cell], 0.0)
                phi[cell], largest = phi[cell] + change, max(largest, change)
    return largest


@kernel
def find_icebergs(
    phi: Field, above: Field, terrain: Marks, moorings: Marks, stride: int, marks: Marks,
    stack: Indices,
) -> int:  # fmt: skip
    """List the cells of the ice that nothing holds at the start of the stack, and count them.

    A piece is held if it is grounded, or moored both along x and along y (bits 1 and 2).
    """
    for k in range(phi.size):
        marks[k] = (phi[k] < 0) & (terrain[k] != BLOCKED) & (above[k] <= 0)
    count = 0
    for k in range(phi.size):
        if marks[k] == OPEN:
            piece, held = stack[count:], 0
            marks[k], piece[0] = FLOODED, k
            size = _flood(marks, piece, 1, stride)
            for cell in piece[:size]:
                held |= moorings[cell]
                for other in sides(cell, stride):
                    if marks[other] == CLOSED and phi[other] < 0 and terrain[other] != BLOCKED:
                        held = 3
                if held == 3:
                    break
            count += 0 if held == 3 else size
    return count


@kernel
def find_holes(
    phi: Field, terrain: Marks, rim: Indices, stride: int, marks: Marks, stack: Indices
) -> int:
    """Likewise list the cells with no ice that the sea cannot reach from the grid's rim."""
    for k in range(phi.size):
        marks[k] = (phi[k] >= 0) & (terrain[k] != BLOCKED)
    size = count = 0
    for k in rim:
        if marks[k] == OPEN:
            marks[k], stack[size] = FLOODED, k
            size += 1
    _flood(marks, stack, size, stride)
    for k in range(phi.size):
        if marks[k] == OPEN:
            stack[count] = k
            count += 1
    return count
