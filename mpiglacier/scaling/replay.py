"""Replaying the processor times that one job recorded, as if it had run on other rank counts.

Each rank is taken to have a core of its own. Wherever the ranks meet, they wait for the slowest.
This is a projection: it knows nothing of shared caches, memory or disks.
"""

import math
from typing import NamedTuple

import numpy as np

from mpiglacier.report.tables import Table
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import PHASES
from mpiglacier.units import Array

BYTES_PER_SECOND = 1.25e9
"""What the root's link carries, which is 10 Gbit/s."""

COLLECTIVES_IN_A_ROUND = 7


class Network(NamedTuple):
    delay: float  # seconds for one message to arrive

    def seconds(self, ranks: int, collectives: float, size: float = 0.0) -> float:
        """A collective passes down a binary tree, and the other ranks' bytes share one link."""
        hops = math.ceil(math.log2(ranks))
        return collectives * hops * self.delay + size * (1 - 1 / ranks) / BYTES_PER_SECOND


class RunTimes(NamedTuple):
    """The seconds of a run's work, with a row for each leg. Glaciers are in columns, by number."""

    forecasts: Array  # of the members and the truth, with their reinitialisation
    side_runs: Array  # of the free forecasts and the open loop
    root: Array  # of its analysis and its writing
    collectives: float
    exchanged: float  # bytes, about

    @classmethod
    def of(cls, result: Result) -> "RunTimes | None":
        """None if the result is of a release that recorded no times."""
        if "member_seconds" not in result:
            return None

        def read(name: str, columns: int) -> Array:
            if f"{name}_seconds" not in result:
                return np.zeros((legs, columns))
            return np.nan_to_num(result[f"{name}_seconds"]).reshape(legs, columns)

        config, (legs, members) = result.config, result["member_seconds"].shape
        copies = read("open_loop", members * config.ensemble.open_loop)
        truth = read("truth", int(bool(config.twin)))
        forecasts = np.hstack([read("member", members), 0 * copies, truth])
        side_runs = np.hstack([read("lead", members), copies, 0 * truth])
        # The checkpoints fall in no particular leg, and so are spread over all of them.
        output = result["phase_seconds"][0, PHASES.index("output")]
        writing = read("writing", 1).ravel()
        rest = max(result.stored("overlapped_seconds")[()] - writing.sum(), 0.0) + output
        root = read("analysis", 1).ravel() + writing + rest / legs
        analyses = result["analysis_year"].size
        collectives = 3 * legs + side_runs.any(axis=1).sum() + analyses
        return cls(forecasts, side_runs, root, collectives, result.kind.exchanged(result))

    @property
    def serial(self) -> float:
        return float(self.root.sum())

    def repeated(self, copies: int, root_factor: float) -> "RunTimes":
        forecasts, side_runs = (np.repeat(own, copies, axis=1) for own in self[:2])
        root, exchanged = root_factor * self.root, copies * self.exchanged
        return RunTimes(forecasts, side_runs, root, self.collectives, exchanged)

    def replay(self, ranks: int, network: Network) -> float:
        """The others get on with their side runs while the root analyses. Its own come after."""
        side_runs = _by_rank(self.side_runs, ranks)
        side_runs[:, 0] += self.root
        work = _by_rank(self.forecasts, ranks).max(axis=1).sum() + side_runs.max(axis=1).sum()
        return float(work) + network.seconds(ranks, self.collectives, self.exchanged)


class CalibrationTimes(NamedTuple):
    """The seconds of the root's own work before each round, and of each task in that round."""

    rounds: list[tuple[float, list[float]]]

    @property
    def serial(self) -> float:
        return sum(seconds for seconds, _ in self.rounds)

    def replay(self, ranks: int, network: Network) -> float:
        shared = sum(_by_rank(np.array([tasks]), ranks).max() for _, tasks in self.rounds if tasks)
        return (
            self.serial + shared + network.seconds(ranks, COLLECTIVES_IN_A_ROUND * len(self.rounds))
        )


Times = RunTimes | CalibrationTimes


def replay_table(times: Times, name: str, ranks: list[int], network: Network) -> Table:
    alone, rows = times.replay(1, network), []
    for count in ranks:
        seconds = times.replay(count, network)
        gain, serial = alone / seconds, times.serial / seconds
        rows.append(
            [f"{count}", f"{seconds:.2f}", f"{gain:.1f}", f"{gain / count:.0%}", f"{serial:.0%}"]
        )
    return Table(
        f"Projection, not a measurement: {name} replayed with a core for each rank, "
        f"a delay of {1e6 * network.delay:g} µs and a link of {8e-9 * BYTES_PER_SECOND:g} Gbit/s",
        ["ranks", "seconds", "speed up", "efficiency", "the root's own work"],
        rows,
    )


def _by_rank(seconds: Array, ranks: int) -> Array:
    """Each row summed by rank, with the columns dealt out from the last rank down to the root."""
    ranks = min(ranks, seconds.shape[1] + 1)  # Any more would be idle.
    padded = np.pad(seconds, ((0, 0), (0, -seconds.shape[1] % ranks)))
    return padded.reshape(len(seconds), -1, ranks).sum(axis=1)[:, ::-1]
