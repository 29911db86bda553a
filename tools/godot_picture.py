"""A wood of example trees, exported for Godot and drawn there. It needs ../shared/tools/godot."""

import subprocess
import tempfile
from pathlib import Path

import bpy
from picture_stage import save
from PIL import Image

_GODOT = Path(__file__).resolve().parents[2] / "shared" / "tools" / "godot"
_SCRIPT = """extends SceneTree

func _initialize() -> void:
	root.msaa_3d = Viewport.MSAA_4X
	var wood: Node3D = load("res://wood.tscn").instantiate()
	wood.season = 0.64
	var camera := Camera3D.new()
	camera.position = Vector3(0, 15, 185)
	camera.rotation_degrees.x = -8
	camera.fov = 35
	camera.environment = Environment.new()
	camera.environment.background_mode = Environment.BG_COLOR
	camera.environment.background_color = Color(0.72, 0.82, 0.95)
	camera.environment.ambient_light_energy = 0.35
	var sun := DirectionalLight3D.new()
	sun.rotation_degrees = Vector3(-40, -50, 0)
	sun.light_energy = 0.4
	sun.shadow_enabled = true
	var ground := MeshInstance3D.new()
	ground.mesh = PlaneMesh.new()
	ground.scale *= 400
	ground.material_override = StandardMaterial3D.new()
	ground.material_override.albedo_color = Color(0.3, 0.36, 0.14)
	for each in [wood, camera, sun, ground]:
		root.add_child(each)
	for frame in 4:
		await RenderingServer.frame_post_draw
	root.get_texture().get_image().save_png("res://wood.png")
	quit()
"""


def godot() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    for kind in ("OAK", "SPRUCE", "BIRCH"):
        bpy.ops.arbormorph.add_examples(species=kind, count=1, dressed=True)
    bpy.ops.mesh.primitive_plane_add(size=300)
    mix = [{"name": name, "share": 1} for name in ("Oak 1", "Spruce 1", "Birch 1")]
    bpy.ops.arbormorph.scatter(mix=mix, pattern="NATURAL", count=2500, variants=5)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bpy.ops.arbormorph.export_morph(filepath=str(folder / "wood"), engine="GODOT")
        (folder / "project.godot").write_text("config_version=5\n")
        (folder / "look.gd").write_text(_SCRIPT)
        for arguments in (["--headless", "--import"], ["--script", "look.gd"]):
            subprocess.run([_GODOT, *arguments], cwd=folder, check=True, timeout=600)
        save(Image.open(folder / "wood.png").convert("RGB").crop((0, 110, 1152, 648)), "godot.jpg", 200_000)
