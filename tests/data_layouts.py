"""Random fields, saved in random layouts and precisions as other programs would save them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.io import savemat

# How a number is printed, and the largest relative or absolute error that this makes
PRECISIONS = {
    "double": ("{!r}", 1e-14),
    "single": ("{:.9g}", 2e-7),
    "six digits": ("{:.6g}", 1e-5),
    "scientific": ("{:.7e}", 1e-7),
    "six decimals": ("{:.6f}", 1e-6),
    "four decimals": ("{:.4f}", 1e-4),
}
COMPLEX = {
    "numpy": lambda re, im: f"({re}{'+' * (im[0] != '-')}{im}j)",
    "matlab": lambda re, im: f"{re}{'+' * (im[0] != '-')}{im}i",
    "julia": lambda re, im: f"{re} {'-' if im[0] == '-' else '+'} {im.lstrip('-')}im",
    "c++": lambda re, im: f"({re},{im})",
    "fortran": lambda re, im: f"( {re.replace('e', 'D')} , {im.replace('e', 'D')} )",
    "mathematica": lambda re, im: f"{re} {'-' if im[0] == '-' else '+'} {im.lstrip('-')}*I".replace(
        "e", "*^"
    ),
}


@dataclass
class Saved:
    domain: list
    sine: bool
    kind: str
    precision: str
    axes: list
    values: np.ndarray
    """At `axes`, which may include the right ends."""
    expected: np.ndarray
    file: str = ""
    variable: str = ""
    layout: str = ""

    @property
    def tolerance(self):
        return 8 * PRECISIONS[self.precision][1] * max(1, np.abs(self.values).max())

    def printed(self, number):
        number = np.float32(number) if self.precision == "single" else number
        return PRECISIONS[self.precision][0].format(float(number))

    def rounded(self, array):
        if self.precision == "single":
            return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)
        near = np.vectorize(lambda number: float(self.printed(number)))
        return near(array.real) + 1j * near(array.imag) if np.iscomplexobj(array) else near(array)


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def _profile(rng, kind, s, sine, is_complex):
    """A function of s in [0, 1]."""
    if kind == "pulse":
        centre = pick(rng, [0.5, rng.uniform(0.45, 0.55)])
        z = (s - centre) * (rng.uniform(14, 20) if sine else rng.uniform(8, 24))
        shape = np.exp(-(z**2)) if sine else pick(rng, [1 / np.cosh(z), np.exp(-(z**2) / 4)])
        return shape * np.exp(1j * rng.uniform(-1, 1) * z) if is_complex else shape
    k = np.arange(1, {"few modes": 4, "smooth": 30, "rough": 300}[kind])
    decay = {"few modes": 1, "smooth": np.exp(-k), "rough": k ** -rng.uniform(1.5, 3)}[kind]
    a, b = (
        rng.normal(size=(2, len(k), 2)) @ [1, 1j] if is_complex else rng.normal(size=(2, len(k)))
    ) * decay
    if sine:
        return np.sin(np.pi * np.outer(s, k)) @ a
    turns = 2 * np.pi * np.outer(s, k)
    return np.sin(turns) @ a * pick(rng, [0, 1, 1]) + np.cos(turns) @ b + pick(rng, [0, 1])


def random_field(rng):
    dimensions, sine = pick(rng, [1, 1, 1, 1, 2, 2, 3]), rng.random() < 0.25
    kind = pick(rng, ["few modes", "smooth", "rough", "pulse"])
    is_complex, closed = rng.random() < 0.6, rng.random() < 0.5
    sizes = {1: [16, 25, 32, 64, 100, 256], 2: [12, 16, 20], 3: [8, 10]}[dimensions]
    shape = [pick(rng, sizes) for _ in range(dimensions)]
    domain = [pick(rng, [(-np.pi, np.pi), (0.0, 1.0), (-16.0, 16.0)]) for _ in shape]
    fractions = [np.arange(n + closed) / n for n in shape]
    values = np.ones(())
    for s in fractions:
        values = np.multiply.outer(values, _profile(rng, kind, s, sine, is_complex))
    values *= pick(rng, [1, 1, 30]) / np.abs(values).max()
    axes = [left + (right - left) * s for (left, right), s in zip(domain, fractions, strict=True)]
    expected = values[tuple(map(slice, shape))]
    return Saved(domain, sine, kind, pick(rng, PRECISIONS), axes, values, expected)


def _shuffled_axes(rng, saved):
    """The axes and values, some of them running backwards."""
    backwards = [k for k in range(len(saved.axes)) if rng.random() < 0.3]
    axes = [axis[::-1] if k in backwards else axis for k, axis in enumerate(saved.axes)]
    return axes, np.flip(saved.values, backwards)


def _cell(rng, saved):
    spelling = pick(rng, COMPLEX.values())
    return lambda u: (
        spelling(saved.printed(u.real), saved.printed(u.imag))
        if np.iscomplexobj(u)
        else saved.printed(u)
    )


def _write_rows(rng, path, saved, rows, header=None):
    delimiter = pick(rng, [",", ", ", ";", "\t", " ", "   "])
    lines = [delimiter.join(row) for row in rows]
    if delimiter == ";" and not any("," in line for line in lines) and rng.random() < 0.5:
        lines = [line.replace(".", ",") for line in lines]
    if header:
        lines.insert(0, pick(rng, ["", "", "# ", "% "]) + delimiter.join(header))
    if rng.random() < 0.2:
        lines.insert(0, "# written by my solver, run 3")
    text = pick(rng, ["\n", "\r\n"]).join([*lines, ""])
    path.write_bytes(text.encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"])))


def _columns(rng, saved, *, named):
    placed = len(saved.axes) > 1 or rng.random() < 0.7
    axes, values = _shuffled_axes(rng, saved) if placed else (saved.axes, saved.values)
    meshes = np.meshgrid(*axes, indexing="ij") if placed else []
    columns, u = dict(zip("xyz", map(np.ravel, meshes), strict=False)), values.ravel()
    forms = [{pick(rng, ["u", "psi", "value", "psi0"]): u}]
    if np.iscomplexobj(u):
        names = pick(rng, [("re", "im"), ("Real", "Imag"), ("Re(psi)", "Im(psi)"), ("u_r", "u_i")])
        forms += [dict(zip(names, (u.real, u.imag), strict=True))] * 2
    if named:
        forms += [{"abs": np.abs(u), "phase": np.angle(u)}, {"psi1": 2 * u + 1, "psi0": u}]
    columns |= pick(rng, forms)
    rows = rng.permutation(len(u)) if placed and rng.random() < 0.3 else slice(None)
    order = rng.permutation(list(columns)).tolist() if named else columns
    return {name: columns[name][rows] for name in order}


def columns_of_text(rng, folder, saved):
    named, cell = rng.random() < 0.6, _cell(rng, saved)
    columns = _columns(rng, saved, named=named)
    rows = [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]
    saved.file = "u.txt"
    _write_rows(rng, folder / saved.file, saved, rows, list(columns) if named else None)


def data_frame(rng, folder, saved):
    named = rng.random() < 0.5
    if len(saved.axes) == 2 and not named:
        frame = pd.DataFrame(saved.rounded(saved.values))
    else:
        columns = _columns(rng, saved, named=named)
        frame = pd.DataFrame({k: saved.rounded(column) for k, column in columns.items()})
        frame.columns = list(columns) if named else range(len(columns))
    saved.file = "u.csv"
    frame.to_csv(folder / saved.file, index=rng.random() < 0.5, sep=pick(rng, ",,\t;"))


def matrix_of_text(rng, folder, saved):
    if len(saved.axes) == 3:
        return bare_array(rng, folder, saved)
    saved.file, cell = "u.dat", _cell(rng, saved)
    rows = [list(map(cell, row)) for row in np.atleast_2d(saved.values)]
    return _write_rows(rng, folder / saved.file, saved, rows)


def bare_array(rng, folder, saved):
    saved.file, values = "u.npy", saved.rounded(saved.values)
    if rng.random() < 0.3:
        saved.variable, values = "[..., 1]", np.stack([values + 1, values], -1)
    np.save(folder / saved.file, values)


def octave_text(path, variables):
    lines = ["# Created by Octave 9.2.0"]
    for name, array in variables.items():
        array, is_complex = np.atleast_2d(array), np.iscomplexobj(array)
        lines += [f"# name: {name}", f"# type: {'complex ' * is_complex}matrix"]
        if array.ndim == 2:
            lines += [f"# rows: {array.shape[0]}", f"# columns: {array.shape[1]}"]
        else:
            lines += [f"# ndims: {array.ndim}", " " + " ".join(map(str, array.shape))]
            array = array.reshape(-1, 1, order="F")
        form = " ({0.real:.17g},{0.imag:.17g})" if is_complex else " {0:.17g}"
        lines += ["".join(map(form.format, row)) for row in array] + ["", ""]
    path.write_text("\n".join(lines))


def named_arrays(rng, folder, saved):
    beside = pick(rng, ["nothing", "vectors", "ij", "xy"])
    axes, values = (saved.axes, saved.values) if beside == "nothing" else _shuffled_axes(rng, saved)
    arrays = {} if beside == "nothing" else dict(zip("xyz", axes, strict=False))
    if beside in ("ij", "xy"):
        arrays |= dict(zip("XYZ", np.meshgrid(*axes, indexing=beside), strict=False))
        values = values.swapaxes(0, 1) if beside == "xy" and len(axes) > 1 else values
    arrays = {name: saved.rounded(array) for name, array in (arrays | {"u": values}).items()}
    form = pick(rng, ["npz", "mat", "struct", "octave"])
    saved.file = "u.npz" if form == "npz" else "u.mat"
    saved.variable = "data.u" if form == "struct" else pick(rng, ["u", ""])
    if form == "npz":
        np.savez(folder / saved.file, **arrays)
    elif form == "octave":
        octave_text(folder / saved.file, arrays)
    else:
        savemat(
            folder / saved.file, {"data": arrays, "note": "text"} if form == "struct" else arrays
        )


LAYOUTS = [*[columns_of_text] * 3, data_frame, matrix_of_text, bare_array, named_arrays]


def save_random_field(seed, folder):
    rng = np.random.default_rng(seed)
    saved, layout = random_field(rng), pick(rng, LAYOUTS)
    saved.layout = layout.__name__
    layout(rng, folder, saved)
    return saved
