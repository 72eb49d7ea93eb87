"""A volume by finite elements, under electrodes that stand anywhere."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, LimitError, UsageError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.fem3d.mesh import Poles, VolumeMesh
from fieldkit.ert.forward.fem3d.operator import VolumeOperator
from fieldkit.ert.forward.operator import CellGrid, CellPoints, Imaging, Jacobian
from fieldkit.ert.image import ImageSettings, opacity
from fieldkit.ert.inversion.uncertainty import share_unknown
from fieldkit.ert.resources import fitted_memory
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.survey.burial import ground_points
from fieldkit.survey.geometry import fragility, median_depth
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints, Progress

# All were set on known earths and real grids: run `benchmarks.volume` after changing one.
_DEPTH_OVER_MEDIAN = 2.0
# The mesh reaches past the layout by its own extent and so many times the longest reading.
_REACH_READINGS = 5.0
# The sizes of elements to try in spacings, and the most nodes at which each is taken. The last is taken if it fits.
_SIZES = {0.5: 120_000, 0.7: 200_000, 1.0: np.inf}
_FINER = {1 / 3: 50_000.0}
# Elements along a cell's side, and the most sensitivities at which each is taken.
_GROUPS = {1: 1.2e7, 2: 1.5e8, 4: np.inf}
_MOST_BYTES = 6 * 2**30
# Past this fragility a reading may pass through zero, so its error has an absolute part, and its sign may be either.
_FRAGILE = 8.0
# Judged on known bodies: one that is more spacings than this from every electrode may be drawn in the wrong place.
_SEEN_FROM_HOLES = 3.0


class VolumeImaging(Imaging):
    """The mesh also covers the `planned` quadripoles, and is that of an `earlier` set-up if that still serves."""

    operator: VolumeOperator
    model_error = 0.01

    @classmethod
    def refuse_at_once(cls, survey: Survey) -> None:
        if survey.electrodes.water:
            raise InputError(Notice("volume.no-water"))
        if len(abmn := survey.readings.abmn) > limits.VOLUME_READINGS.most:
            limits.VOLUME_READINGS.check(len(np.unique(abmn[survey.readings.usable], axis=0)))
        limits.VOLUME_ELECTRODES.check(int((survey.in_use & ~survey.electrodes.remote).sum()))

    def __init__(
        self,
        data: Data,
        settings: ImageSettings,
        progress: Progress | None = None,
        planned: Ints | None = None,
        earlier: Self | None = None,
    ) -> None:
        if settings.focused:
            raise UsageError(Notice("volume.not-focused"))
        self._covered = abmn = data.abmn if planned is None else np.vstack([planned, data.abmn])
        poles = Poles.of(data.electrodes, abmn)
        if earlier and poles.is_like(earlier.operator.mesh.poles):
            operator = earlier.operator
        else:
            operator = VolumeOperator(*_mesh_for(poles, abmn))
        data = replace(data, factor=operator.for_readings(data.abmn).factor)
        fragile = np.nan_to_num(fragility(data.electrodes, data.abmn) / _FRAGILE, posinf=0)
        apparent = data.factor * data.observed
        data.invertible()
        used = np.flatnonzero(np.isfinite(apparent) & ((apparent > 0) | (fragile > 1)))
        data, fragile, apparent = data.take(used, "ert.negative-left-out"), fragile[used], np.abs(apparent[used])
        absolute = data.error * np.maximum(fragile - 1, 0) * np.median(apparent) / apparent
        self.data = replace(data, error=np.hypot(data.error, absolute))
        self.operator, self.mesh = operator.for_readings(self.data.abmn), operator.mesh
        self.is_layered = not poles.places[:, 2].any()
        self._shown = (slice(1, -1), slice(1, -1), slice(0, -1))
        self._edges = [
            edges[np.flatnonzero(np.diff(cells, prepend=-1, append=-1))]
            for edges, cells in zip(self.mesh.edges, operator.cell_of, strict=True)
        ]

    def for_fewer(self, data: Data, settings: ImageSettings) -> Self:
        return type(self)(data, settings, planned=self._covered, earlier=self)

    def carried_over(self, model: Floats, earlier: Self) -> Floats:
        """Give each cell the value of the earlier set-up's cell in which it lies, or else of the nearest."""
        points = self.cell_points()
        assert points.y is not None
        local = earlier.mesh.poles.frame.to_local(np.stack([points.x, points.y, points.z], axis=-1))
        places = (local[..., 0], local[..., 1], points.depth)
        cells = tuple(np.searchsorted(edges[1:-1], at) for edges, at in zip(earlier._edges, places, strict=True))
        return model.reshape(earlier.operator.shape)[cells].ravel()

    @property
    def _middles(self) -> list[Floats]:
        """The outermost cells reach far off, but the readings feel mostly their near edges."""
        near = 2 * self.mesh.poles.spacing
        inner = [np.clip(edges, edges[1] - near, edges[-2] + near) for edges in self._edges]
        return [(edges[:-1] + edges[1:]) / 2 for edges in inner]

    @property
    def _shown_edges(self) -> list[Floats]:
        return [edges[part] for edges, part in zip(self._edges, self._shown, strict=True)]

    def cell_points(self) -> CellPoints:
        along, across, depth = np.meshgrid(*self._middles, indexing="ij")
        poles = self.mesh.poles
        x, y, _ = np.moveaxis(poles.frame.to_map(along, across, depth), -1, 0)
        top = poles.ground.height(np.stack([along[..., 0], across[..., 0]], axis=-1))
        return CellPoints(x, top[..., None] - depth, depth, y)

    def shown(self, values: Floats) -> Floats:
        return np.ascontiguousarray(values.reshape(self.operator.shape)[self._shown])

    def coverage(self, sensitivity: Floats) -> Floats:
        along, across, down = map(np.diff, self._shown_edges)
        return self.shown(sensitivity) / (along[:, None, None] * across[:, None] * down)

    def opacity(self, coverage: Floats) -> Floats:
        by_layer = coverage.reshape(-1, coverage.shape[2]).T
        return opacity(by_layer, self._shown_edges[2], self.data.depth).T.reshape(coverage.shape)

    def cell_grid(self) -> CellGrid:
        return CellGrid(self._middles, self.mesh.poles.spacing, self.mesh.poles.places[:, 2].max())

    def share_unknown(self, jacobian: Jacobian, weights: Floats) -> Floats:
        return self.shown(share_unknown(jacobian, weights, *self.cell_grid()))

    def fade(self, share: Floats, coverage: Floats) -> Floats:
        """As for a section. Between holes, coverage has no depth to be judged by."""
        seen = 1 if self.mesh.poles.places[:, 2].any() else np.sqrt(self.opacity(coverage))
        return super().fade(share, coverage) * seen

    def places(self) -> Floats:
        return self.data.point[:, 0]

    def warnings(self) -> Iterator[str]:
        poles, (along, across, depth) = self.mesh.poles, self._shown_edges
        yield Notice(
            "volume.mesh",
            cells=(len(along) - 1) * (len(across) - 1) * (len(depth) - 1),
            width=np.median(np.diff(along)),
            depth=depth[-1],
            nodes=np.prod(self.mesh.shape),
            element=np.median(np.diff(self.mesh.edges[0][self.mesh.inner[0]])),
        )
        if self._is_ground_guessed():
            yield Notice("volume.ground-guessed" if not poles.ground.is_plane else "volume.inside-taken-as-plane")

    def _is_ground_guessed(self) -> bool:
        """Whether a good part of the ground inside the layout lies far from every known height."""
        poles, (along, across, _) = self.mesh.poles, self._shown_edges
        known = poles.frame.to_local(ground_points(poles.electrodes))[:, :2]
        middle = np.array([along[[0, -1]].mean(), across[[0, -1]].mean()])
        return not poles.places[:, 2].any() and bool(np.linalg.norm(known - middle, axis=1).min() > 3 * poles.spacing)

    def cautions(self) -> Iterator[str]:
        places, spacing = self.mesh.poles.places, self.mesh.poles.spacing
        to_middle = np.linalg.norm(places[:, :2] - places[:, :2].mean(axis=0), axis=1).min()
        if not places[:, 2].any() and to_middle > max(2 * spacing, 1.8 * np.percentile(self.data.depth, 95)):
            yield Notice("ert.middle-unseen")
        if len(in_holes := places[places[:, 2] > spacing]):
            from_middle = float(np.linalg.norm(places - in_holes.mean(axis=0), axis=1).min())
            if from_middle > _SEEN_FROM_HOLES * spacing:
                yield Notice("buried.far-from-holes", distance=from_middle)

    def image(self, **shared: Any) -> Volume:
        poles, (along, across, depth) = self.mesh.poles, self._shown_edges
        return Volume(
            frame=poles.frame,
            along=along,
            across=across,
            depth=depth,
            ground=-poles.ground.height(np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1)),
            electrodes=poles.electrodes.positions[poles.pole_of[1:] >= 0],
            reading_y=self.data.point[:, 1],
            **shared,
        )


def mesh_within(poles: Poles, sizes: dict[float, float], depth: float, reach: float, group: int = 1) -> VolumeMesh:
    """Return the finest of the meshes whose elements are so many spacings wide, each up to so many nodes."""
    for size, most in sizes.items():
        # A first count, so that a vast layout is refused before its lines are laid.
        if np.prod(np.ptp(poles.places[:, :2], axis=0) / (size * poles.spacing) + 1) < min(most, 1e6):
            mesh = VolumeMesh.under(poles, size * poles.spacing, depth, reach, group)
            if np.prod(mesh.shape) <= most:
                return mesh
    raise LimitError(Notice("volume.too-wide", extent=poles.extent, spacing=poles.spacing))


def check_fits(mesh: VolumeMesh, bytes_a_number: int, sensitivities: float = 0) -> None:
    """Refuse a job whose factors, widest boxes and Jacobian could not be held."""
    x, y, levels = mesh.shape
    factors = (
        levels**2 * (x * y * (14 + 5 * np.log2(max(min(x, y) / 4, 1))) + 30 * min(x, y) ** 2) + 64 * x * y * levels
    )
    needed, most = bytes_a_number * factors + 5 * sensitivities, min(_MOST_BYTES, 0.8 * fitted_memory())
    if needed > most:
        raise LimitError(Notice("volume.too-large", needed_gb=needed / 2**30, most_gb=most / 2**30))


def _mesh_for(poles: Poles, abmn: Ints) -> tuple[VolumeMesh, int]:
    depths = np.nan_to_num(median_depth(poles.electrodes, abmn))
    depth = min(_DEPTH_OVER_MEDIAN * float(np.percentile(depths, 95)), poles.extent)
    own = poles.pole_of[abmn]
    longest = np.linalg.norm(np.ptp(poles.places[own], axis=1), axis=1).max() if (own >= 0).all() else poles.extent
    reach = poles.extent + _REACH_READINGS * float(longest)
    for group, most in _GROUPS.items():
        mesh = mesh_within(poles, _SIZES, depth, reach, group)
        if mesh.between_nodes > 0.2:
            mesh = mesh_within(poles, _FINER | _SIZES, depth, reach, group)
        cells = np.prod([inner.stop - inner.start + 2 * group for inner in mesh.inner[:2]]) / group**2
        if (sensitivities := cells * (mesh.inner[2].stop + 1) * len(abmn)) <= most:
            break
    check_fits(mesh, 4, sensitivities)
    return mesh, group
