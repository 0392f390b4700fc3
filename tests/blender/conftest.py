import pytest


@pytest.fixture
def scene(tmp_path_factory, monkeypatch):
    """An empty file, with the add-on registered and its cache out of the user's way."""
    bpy = pytest.importorskip("bpy")
    import handtake_blender

    monkeypatch.setattr("handtake_blender.places._root", lambda: tmp_path_factory.getbasetemp() / "user")
    bpy.ops.wm.read_factory_settings(use_empty=True)
    handtake_blender.register()
    yield bpy.context.scene
    handtake_blender.unregister()
