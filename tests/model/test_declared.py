import numpy as np
import pytest
import trimesh

from handtake import HandtakeError
from handtake.model.declared import declared_props

SIDES = (0.06, 0.03, 0.02)
OBJ = "mtllib missing.mtl\n# café\n" + trimesh.exchange.obj.export_obj(trimesh.creation.box(SIDES), header=None)


def sides(shape):
    body = declared_props({"thing": shape})[0].original
    assert np.abs(body.points[body.skin].min(0) + body.points[body.skin].max(0)).max() < 1e-9
    return np.ptp(body.points[body.skin], axis=0)


@pytest.mark.parametrize(("shape", "spins"), [("sphere:0.02", 3), (" Cylinder: 0.01, 0.1", 1), ("box:.03,.03,.03", 0)])
def test_a_shape_knows_which_turns_do_not_show(shape, spins):
    prop = declared_props({"thing": shape})[0]
    assert len(prop.spins) == spins and (spins != 1 or abs(prop.spins[0, 2]) > 0.9999)
    gaps, _ = prop.field.distances(prop.body.points[prop.body.balls], np.eye(4)[:3].copy())
    assert len(gaps) == 32 and gaps.max() < 0


@pytest.mark.parametrize("suffix", [".obj", ".STL", ".ply", ".glb", ".off"])
def test_each_kind_of_file_is_read_in_its_unit_and_centred(suffix, tmp_path):
    path = tmp_path / f"würfel{suffix}"
    path.write_bytes(as_bytes(suffix[1:].lower()))
    assert sides(f"{path}:mm") == pytest.approx(SIDES)
    with pytest.raises(HandtakeError, match=r"60 m long.*:mm"):
        sides(path)


def as_bytes(kind):
    data = trimesh.creation.box(np.multiply(SIDES, 1000)).apply_translation((500, 0, 7)).export(file_type=kind)
    return data.encode() if isinstance(data, str) else data


@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("latin-1", "\r"), ("utf-8-sig", "\n")])
def test_text_is_read_as_it_was_saved(encoding, end, tmp_path):
    (tmp_path / "a.obj").write_bytes(OBJ.replace("\n", end).encode(encoding))
    assert sides(tmp_path / "a.obj") == pytest.approx(SIDES)


def test_quads_with_texture_coordinates_are_read(tmp_path):
    corners = "v 0 0 0\nv .06 0 0\nv .06 .03 0\nv 0 .03 0\nv 0 0 .02\nvt 0 0\nvt 1 1\nvt 0 1\nusemtl wood\n"
    (tmp_path / "a.obj").write_text(corners + "f 1/1 2/2 3/3 4/1\nf 1/1 2/2 5/3\n")
    assert sides(tmp_path / "a.obj") == pytest.approx(SIDES)


def test_a_gltf_finds_its_buffers_or_names_the_one_that_is_missing(tmp_path):
    files = trimesh.exchange.gltf.export_gltf(trimesh.Scene(trimesh.creation.box(SIDES)), merge_buffers=True)
    (tmp_path / "a.gltf").write_bytes(files["model.gltf"].replace(b"gltf_buffer.bin", b"my%20box.bin"))
    with pytest.raises(HandtakeError, match=r"my box\.bin does not exist"):
        sides(tmp_path / "a.gltf")
    (tmp_path / "my box.bin").write_bytes(files["gltf_buffer.bin"])
    assert sides(tmp_path / "a.gltf") == pytest.approx(SIDES)


def test_a_dense_mesh_is_tracked_coarse_and_kept_whole():
    ball = trimesh.creation.icosphere(5, 0.03)
    prop = declared_props({"ball": (ball.vertices, ball.faces)})[0]
    assert len(prop.original.triangles) == len(ball.faces) > 3 * len(prop.body.triangles) / 2


@pytest.mark.parametrize(
    ("props", "said"),
    [
        ({"Left": "sphere:0.02"}, "hand's name"),
        ({"": "sphere:0.02"}, "cannot be called"),
        ({"a\nb": "sphere:0.02"}, "cannot be called"),
        ({"a": "sphere:28"}, "in metres"),
        ({"a": "sphere:nan"}, "sphere:RADIUS"),
        ({"a": "box:0.1,0.1"}, "box:X,Y,Z"),
        ({"a": "cylinder:-1,0.1"}, "above 0"),
        ({"a": "box:1,1e-5,1e-5"}, "too thin"),
        ({"a": "cone:0.1"}, "or a mesh file"),
        ({"a": "missing.stl"}, "does not exist"),
        ({"a": (np.eye(3), [[0, 1, 3]])}, "corner that is missing"),
        ({"a": (np.eye(3), [])}, "no faces"),
        ({"a": (np.outer((0, 0.02, 0.05), (1, 1, 1)), [[0, 1, 2]])}, "too thin"),
        (["sphere:0.02"], "each name its shape"),
        ({"a": 3}, "not a mesh"),
        ({str(k): "sphere:0.02" for k in range(9)}, "limit"),
    ],
)
def test_a_prop_that_cannot_be_is_refused(props, said):
    with pytest.raises(HandtakeError, match=said):
        declared_props(props)


@pytest.mark.parametrize("kind", ["obj", "stl", "ply", "glb", "off"])
def test_a_damaged_file_is_read_or_refused(kind, tmp_path, rng):
    whole, path, refused = np.frombuffer(as_bytes(kind), np.uint8), tmp_path / f"a.{kind}", 0
    for _ in range(12):
        data = whole[: rng.integers(len(whole) // 4, len(whole) + 1)].copy()
        data[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
        path.write_bytes(data.tobytes())
        try:
            declared_props({"a": path})
        except HandtakeError as error:
            refused += str(path) in str(error)
    assert refused > 8


@pytest.mark.parametrize(("fault", "sides"), [(None, 1), ("open", 2), ("inside out", 2), ("one face turned", 2)])
def test_only_a_mesh_whose_backs_can_show_is_drawn_from_both_sides(fault, sides):
    box = trimesh.creation.box((0.06, 0.04, 0.02))
    faces = np.array(box.faces[2:] if fault == "open" else box.faces)
    turned = slice({"inside out": None, "one face turned": 1}.get(fault, 0))
    faces[turned] = faces[turned, ::-1]
    (prop,) = declared_props({"box": (box.vertices, faces)})
    assert len(prop.body.quads) == sides * len(faces)
