"""A fit in one netCDF file. docs/reference/files.md states the format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from bayeslife._advice import action
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._arguments import Array
from bayeslife._data import editing
from bayeslife._data.life_data import LifeData
from bayeslife._data.observations import Observations
from bayeslife._data.scheme import Scheme
from bayeslife._engines import importance
from bayeslife._engines.average import AveragePosterior
from bayeslife._engines.choice import solve
from bayeslife._engines.draws import DrawsPosterior
from bayeslife._errors import DataError
from bayeslife._files import PathLike, replacing
from bayeslife._model.arguments import specify
from bayeslife._model.averaging import AveragedSpecification
from bayeslife._model.mode import find_mode
from bayeslife._model.regression.predictor import variable_name
from bayeslife._model.specification import Specification
from bayeslife._reading.account import Account
from bayeslife._storage import inference_data, levels, migration
from bayeslife._storage.inference_data import SAMPLE_DIMS
from bayeslife._version import __version__

FORMAT_VERSION = 4
_RATIO = "log ratio"
_MOST_BYTES = 16_000_000_000


def _digest(header: str, datasets: Mapping[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(header.encode())
    for group in sorted(datasets):
        for name in sorted(datasets[group].data_vars):
            digest.update(np.ascontiguousarray(datasets[group][name].values, "<f8").tobytes())
    return digest.hexdigest()


def save(posterior: Posterior, path: PathLike) -> None:
    """Write a posterior with its data, its model and a checksum, whole or not at all."""
    spec, sampling, data = posterior.spec, posterior.sampling, posterior.spec.data
    datasets = inference_data.groups(posterior)
    if sampling.chains * sampling.draws * data.n_units > inference_data.EAGER_VALUES:
        datasets.pop("log_likelihood", None)
    given = editing.as_given(data)
    frame = given.pop("covariates")
    columns = {
        f"covariate_{i}": frame[name] for i, name in enumerate(() if frame is None else frame)
    }
    if given["cause"] is not None:
        columns["cause"] = pd.Series(given["cause"], dtype=object)
    if "subject" in given:
        columns["subject"] = pd.Series(given["subject"])
    index = []
    if data._labels is not None:
        index = list(data._labels.names)
        columns |= {
            f"index_{i}": pd.Series(data._labels.get_level_values(i)) for i in range(len(index))
        }
    encoded = {key: levels.encode(column) for key, column in columns.items()}
    datasets["constant_data"] = xr.Dataset(
        {key: ("row", values) for key, (values, _) in encoded.items()}
    )
    members = posterior.members if isinstance(posterior, AveragePosterior) else ()
    for suffix, one in [("", posterior), *((f"_{i}", one) for i, one in enumerate(members))]:
        datasets["unconstrained_posterior" + suffix] = xr.Dataset(
            {
                variable_name(name): (
                    (*SAMPLE_DIMS, "one" if value.shape[-1] == 1 else "effect"),
                    value,
                )
                for name, value in one.draws.items()
            }
        )
        if isinstance(one, importance.WeightedPosterior) and one.method == "importance":
            points = {
                variable_name(name): ("weighted point", value[:, 0])
                if value.shape[1] == 1
                else (("weighted point", "weighted group"), value)
                for name, value in {**one.theta, _RATIO: one.sample.log_ratio[:, None]}.items()
            }
            datasets["weighted_points" + suffix] = xr.Dataset(points)
        if suffix:
            statistics = {name: (SAMPLE_DIMS, value) for name, value in one.sample_stats.items()}
            datasets["sample_stats" + suffix] = xr.Dataset(statistics)
    arguments = spec.arguments() | {"prior": spec.prior_as_text()}
    header = json.dumps(
        {
            "model": arguments,
            "method": posterior.method,
            "fallback": spec.preset == "fallback",
            "members": [one.method for one in members],
            "log_evidence": getattr(posterior, "log_evidence", []),
            "sampling": {"draws": sampling.draws, "chains": sampling.chains, "seed": sampling.seed},
            "unit": data.unit,
            "kind": data._kind,
            "source": data.source,
            "scheme": data._scheme and asdict(data._scheme),
            "reading": data._account and asdict(data._account),
            "index": list(map(levels.to_json, index)),
            "columns": {
                key: notes | {"name": columns[key].name} for key, (_, notes) in encoded.items()
            },
        },
        default=levels.to_json,
    )
    attributes = {
        "bayeslife_format": FORMAT_VERSION,
        "bayeslife_version": __version__,
        "bayeslife_fit": header,
        "bayeslife_sha256": _digest(header, datasets),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **datasets})
    packing = {
        f"/{group}": {
            name: {"zlib": True, "complevel": 1}
            for name, v in ds.data_vars.items()
            if v.size > 2000
        }
        for group, ds in datasets.items()
    }
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=packing)


def _open(path: Path) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    """Return a file's header in the present format, and its groups, once its checksum holds."""
    with h5py.File(path) as file:  # on a damaged root, h5netcdf would also complain when collected
        dict(file.attrs)
    with xr.open_datatree(
        path, engine="h5netcdf", decode_times=False, decode_timedelta=False
    ) as tree:
        found = tree.attrs.get("bayeslife_format")
        if found is None:
            raise DataError("it is a netCDF file, but no saved fit.")
        if int(found) > FORMAT_VERSION:
            raise DataError(
                f"it has the newer format version {found}, and bayeslife {__version__} reads up "
                f"to {FORMAT_VERSION}. Upgrade bayeslife."
            )
        if tree.nbytes > _MOST_BYTES:
            raise DataError(f"it unpacks to more than {_MOST_BYTES / 1e9:g} GB, the limit.")
        datasets = {group: tree[group].to_dataset().load() for group in tree.children}
        header = str(tree.attrs["bayeslife_fit"])
        if _digest(header, datasets) != tree.attrs["bayeslife_sha256"]:
            raise DataError(
                "it is damaged or was edited: its contents do not match its checksum. Restore "
                "it, or fit again."
            )
    return migration.upgraded(json.loads(header), datasets, int(found)), datasets


def _life_data(header: Mapping[str, Any], datasets: Mapping[str, xr.Dataset]) -> LifeData:
    """Return the table that a file holds, as its own kind of data."""
    columns = {
        key: levels.decode(datasets["constant_data"][key].values, notes)
        for key, notes in header["columns"].items()
    }
    cause, subject, labels = columns.pop("cause", None), columns.pop("subject", None), None
    if names := list(map(levels.from_json, header["index"])):
        parts = [columns.pop(f"index_{number}") for number in range(len(names))]
        labels = pd.MultiIndex.from_arrays(parts, names=names)
        labels = labels if len(names) > 1 else labels.get_level_values(0)
    data: LifeData = Observations._kinds[header["kind"]].from_intervals(
        **{
            name: datasets["observed_data"][name].values
            for name in map(str, datasets["observed_data"].data_vars)
        },
        cause=cause,
        subject=subject,
        covariates={header["columns"][key]["name"]: column for key, column in columns.items()}
        or None,
        unit=header["unit"],
    )
    scheme = header["scheme"] and Scheme(
        **header["scheme"] | {key: tuple(header["scheme"][key]) for key in ("removed", "times")}
    )
    account = header["reading"] and Account.from_record(header["reading"])
    return data._noting(scheme, header["source"], account, labels)


def _restore(header: Mapping[str, Any], datasets: Mapping[str, xr.Dataset]) -> Posterior:
    """Return the saved posterior: from its draws or points, or else worked out again."""
    spec = specify(_life_data(header, datasets), **header["model"])
    sampling = Sampling.checked(**header["sampling"])

    def arrays(group: str) -> dict[str, Array]:
        keys = {variable_name(name): name for name in spec.parameters}
        return {keys.get(str(k), str(k)): v.values for k, v in datasets[group].data_vars.items()}

    def solved(one: Specification, method: str, suffix: str = "") -> Posterior:
        target = find_mode(replace(one, preset="fallback") if header["fallback"] else one)
        draws = arrays("unconstrained_posterior" + suffix)
        if method == "nuts":
            return DrawsPosterior(target, sampling, draws, arrays("sample_stats" + suffix))
        posterior: Posterior
        if "weighted_points" + suffix in datasets:
            points = arrays("weighted_points" + suffix)
            log_ratio = points.pop(_RATIO)
            theta = {name: value.reshape(len(value), -1) for name, value in points.items()}
            posterior = importance.restored(target, sampling, theta, log_ratio)
        else:
            posterior = solve(target, method, sampling)
        posterior.draws = draws
        return posterior

    if not isinstance(spec, AveragedSpecification):
        return solved(spec, header["method"])
    pairs = enumerate(zip(spec.members, header["members"], strict=True))
    average = AveragePosterior(
        [solved(*pair, f"_{i}") for i, pair in pairs], header["log_evidence"]
    )
    average.draws = arrays("unconstrained_posterior")
    return average


def load(path: PathLike) -> Posterior:
    """Return the posterior in a file, or raise a `DataError` that says what is wrong with it."""
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            raise DataError("there is no such file.")
        return _restore(*_open(file))
    except DataError as error:
        raise DataError(f"Cannot load {path}: {error}") from None
    except Exception as error:  # HDF5 and its wrappers report damage in many ways
        raise DataError(
            f"Cannot load {path}: it is damaged, or not a saved fit ({error}). For a data file use "
            f"{action('read')}."
        ) from None
