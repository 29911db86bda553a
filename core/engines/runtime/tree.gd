## Trees from Arbormorph. It builds its children from the imported levels: meshes for a single tree, MultiMeshes for a
## forest, and collision shapes for the trunks.
@tool
extends Node3D

const NUMBERS := 16 # for each tree of a forest: its transform, and then its tile, its sphere and its model
const SHAPES_WITHIN := 0.7 # of the distance up to which a forest's trees are meshes
const REFRESH := 0.04 # of that distance: how far the camera moves before the levels are chosen again

## 0 is still, 1 a breeze, 3 a gale.
@export_range(0, 5) var wind_strength := 1.0:
	set(value):
		wind_strength = value
		_apply()
## Where the wind blows to, from +X towards -Z.
@export_range(-360, 360, 0.1, "degrees") var wind_direction := 0.0:
	set(value):
		wind_direction = value
		_apply()
## 0 and 1 are winter, 0.25 spring, 0.5 summer, 0.75 autumn.
@export_range(0, 1) var season := 0.5:
	set(value):
		season = value
		_apply()
## Of a morph.
@export_range(0, 1) var progress := 0.0:
	set(value):
		progress = value
		_apply()
@export_color_no_alpha var spring_colour := Color(0.58, 0.73, 0.26):
	set(value):
		spring_colour = value
		_apply()
@export_color_no_alpha var autumn_colour := Color(0.8, 0.48, 0.17):
	set(value):
		autumn_colour = value
		_apply()
## How much lies in winter on what faces up.
@export_range(0, 1) var snow := 0.0:
	set(value):
		snow = value
		_apply()
## How much the trees differ in tint and season.
@export_range(0, 1) var variety := 0.0:
	set(value):
		variety = value
		_apply()
## Multiplies the distances at which the levels change. It is read when the node is ready.
@export_range(0.1, 10) var detail := 1.0
@export var collision := true

@export_storage var levels: PackedScene
@export_storage var tree_shader: Shader
@export_storage var impostor_shader: Shader
@export_storage var manifest := {}

static var _shaders := {} # by their code
var _meshes := {} # by the names of their nodes
var _imported := {} # materials, by name
var _materials: Array[ShaderMaterial] = []
var _morphs := [] # pairs of a mesh instance and its table of weights
var _body: StaticBody3D

var _trees: PackedFloat32Array
var _grid := {} # the trees in each square, which is as wide as meshes are drawn
var _batches := [] # for each model, a MultiMesh for each level
var _trunks := [] # for each model, a shape
var _far_material: ShaderMaterial
var _forest_body: StaticBody3D # the trunks near the camera
var _eye := Vector3.INF


func _ready() -> void:
	var source := levels.instantiate()
	for part: MeshInstance3D in source.find_children("*", "MeshInstance3D"):
		_meshes[String(part.name)] = part.mesh
		for surface in part.mesh.get_surface_count():
			var material := part.mesh.surface_get_material(surface)
			if material:
				_imported[material.resource_name] = material
	source.free()
	_body = StaticBody3D.new()
	add_child(_body)
	for model: Dictionary in manifest.models:
		if model.has("position"):
			_add_single(model)
	if manifest.has("forest"):
		_add_forest(manifest.forest)
	set_process(manifest.has("forest"))
	_apply()


func _apply() -> void:
	var heading := deg_to_rad(wind_direction)
	var values := {
		wind = wind_strength * Vector3(cos(heading), 0, -sin(heading)),
		season = season,
		progress = progress,
		snow = snow,
		variety = variety,
		spring_colour = _linear(spring_colour),
		autumn_colour = _linear(autumn_colour),
	}
	for material in _materials:
		for key: String in values:
			material.set_shader_parameter(key, values[key])
	for pair: Array in _morphs:
		var table: Array = pair[1]
		var place := clampf(progress, 0, 1) * (table.size() - 1)
		var row := mini(int(place), table.size() - 2)
		for key: int in table[row].size():
			pair[0].set_blend_shape_value(key, lerpf(table[row][key], table[row + 1][key], place - row))


func _linear(colour: Color) -> Vector3:
	var linear := colour.srgb_to_linear()
	return Vector3(linear.r, linear.g, linear.b)


func _vector(numbers: Array) -> Vector3:
	return Vector3(numbers[0], numbers[1], numbers[2])


func _add_single(model: Dictionary) -> void:
	var place := _vector(model.position)
	var switches: Array = [0.0] + model.switches + [0.0]
	# Godot measures from the middle of the bounds, so all levels get the same.
	var bounds: AABB = _meshes[model.levels[0][0]].get_aabb().grow(0.1 * model.height)
	for level in switches.size() - 1:
		var parts: Array[GeometryInstance3D] = []
		var shift := Vector3.ZERO
		if level == model.levels.size():
			shift = _vector(model.centre)
			var numbers := [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, model.tile, 0, model.radius, 0]
			parts.append(_impostors(PackedFloat32Array(numbers), _impostor_material()))
		else:
			for part_name: String in model.levels[level]:
				var part := MeshInstance3D.new()
				part.mesh = _meshes[part_name]
				for surface in part.mesh.get_surface_count():
					part.set_surface_override_material(surface, _material_for(part.mesh, surface, model))
				if model.has("weights"):
					_morphs.append([part, model.weights])
				parts.append(part)
		for part in parts:
			part.position = place + shift
			part.lod_bias = 128 # the importer's own levels would thin the crown
			if model.has("weights"):
				part.extra_cull_margin = model.height
			else:
				part.custom_aabb = AABB(bounds.position - shift, bounds.size)
			part.visibility_range_begin = detail * switches[level]
			part.visibility_range_end = detail * switches[level + 1]
			add_child(part)
	if collision:
		var trunk := CollisionShape3D.new()
		trunk.shape = _trunk_of(model)
		trunk.position = place + _vector(model.foot) + Vector3.UP * model.trunk[1] / 2
		_body.add_child(trunk)


func _trunk_of(model: Dictionary) -> CylinderShape3D:
	var shape := CylinderShape3D.new()
	shape.radius = model.trunk[0]
	shape.height = model.trunk[1]
	return shape


func _material_for(mesh: Mesh, surface: int, model: Dictionary) -> ShaderMaterial:
	var own: BaseMaterial3D = mesh.surface_get_material(surface)
	own = own if own else StandardMaterial3D.new()
	var next: BaseMaterial3D = _imported.get(manifest.blends.get(own.resource_name))
	var holed := own if own.transparency or not next else next
	var switches := {
		TWO_SIDED = own.cull_mode == BaseMaterial3D.CULL_DISABLED or next != null,
		UNLIT = own.shading_mode == BaseMaterial3D.SHADING_MODE_UNSHADED,
		ALPHA_CUT = holed.transparency == BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR,
		ALPHA_BLENDED = holed.transparency not in [0, BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR],
		NEAREST = own.texture_filter % 2 == 0,
		VERTEX_COLOURED = own.vertex_color_use_as_albedo,
		NORMAL_MAPPED = own.normal_enabled,
		OCCLUDED = own.ao_enabled,
		EMISSIVE = own.emission_enabled,
		MORPHS = model.has("weights"),
		BLENDS = next != null,
		THINS = manifest.has_canopies,
	}
	var code := ""
	for key: String in switches:
		code += "#define %s\n" % key if switches[key] else ""
	code += tree_shader.code
	if not _shaders.has(code):
		_shaders[code] = Shader.new()
		_shaders[code].code = code
	var material := ShaderMaterial.new()
	material.shader = _shaders[code]
	var values := {
		height = model.height,
		roughness_metallic_texture = own.roughness_texture,
		alpha_threshold = holed.alpha_scissor_threshold,
		normal_texture = own.normal_texture,
		normal_scale = own.normal_scale,
		occlusion_texture = own.ao_texture,
		emission = own.emission * own.emission_energy_multiplier,
		emission_texture = own.emission_texture,
	}
	values.merge(_colours_of(own, ""))
	if next:
		values.merge(_colours_of(next, "next_"))
		values.opaque = Vector2(float(own.transparency == 0), float(next.transparency == 0))
	for key: String in values:
		material.set_shader_parameter(key, values[key])
	_materials.append(material)
	return material


func _colours_of(own: BaseMaterial3D, prefix: String) -> Dictionary:
	var is_mapped := prefix != "" and own.roughness_texture != null # the second material's map is not read
	return {
		prefix + "albedo": own.albedo_color,
		prefix + "albedo_texture": own.albedo_texture,
		prefix + "uv_transform": Vector4(own.uv1_scale.x, own.uv1_scale.y, own.uv1_offset.x, own.uv1_offset.y),
		prefix + "roughness_metallic": Vector2(own.roughness, 0.0 if is_mapped else own.metallic),
	}


func _impostor_material() -> ShaderMaterial:
	var pictures: BaseMaterial3D = _meshes.impostor.surface_get_material(0)
	var material := ShaderMaterial.new()
	material.shader = impostor_shader
	material.set_shader_parameter("colours", pictures.albedo_texture)
	material.set_shader_parameter("normals", pictures.emission_texture)
	material.set_shader_parameter("roughness_metallic", Vector2(pictures.roughness, pictures.metallic))
	material.set_shader_parameter("sizes", Vector2(manifest.frames, manifest.columns))
	_materials.append(material)
	return material


func _batch(mesh: Mesh) -> MultiMeshInstance3D:
	var batch := MultiMeshInstance3D.new()
	batch.multimesh = MultiMesh.new()
	batch.multimesh.transform_format = MultiMesh.TRANSFORM_3D
	batch.multimesh.use_custom_data = true
	batch.multimesh.mesh = mesh
	batch.lod_bias = 128
	return batch


func _fill(batch: MultiMeshInstance3D, numbers: PackedFloat32Array) -> void:
	batch.visible = not numbers.is_empty()
	if batch.visible:
		batch.multimesh.instance_count = numbers.size() / NUMBERS
		batch.multimesh.buffer = numbers


func _impostors(numbers: PackedFloat32Array, material: ShaderMaterial) -> MultiMeshInstance3D:
	var batch := _batch(_meshes.impostor)
	batch.material_override = material
	batch.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
	_fill(batch, numbers)
	return batch


func _add_forest(forest: Dictionary) -> void:
	_trees = Marshalls.base64_to_raw(forest.trees).to_float32_array()
	_far_material = _impostor_material()
	_forest_body = StaticBody3D.new()
	add_child(_forest_body)
	for cell: int in forest.boxes.size():
		var numbers := _trees.slice(forest.offsets[cell] * NUMBERS, forest.offsets[cell + 1] * NUMBERS)
		var batch := _impostors(numbers, _far_material)
		var low := _vector(forest.boxes[cell])
		batch.custom_aabb = AABB(low, _vector(forest.boxes[cell].slice(3)) - low)
		add_child(batch)
	for model: Dictionary in manifest.models:
		var batches := []
		for level: Array in [] if model.has("position") else model.levels:
			var mesh: Mesh = _meshes[level[0]].duplicate() # a MultiMesh has no materials of its own
			for surface in mesh.get_surface_count():
				mesh.surface_set_material(surface, _material_for(mesh, surface, model))
			batches.append(_batch(mesh))
			add_child(batches[-1])
		_batches.append(batches)
		_trunks.append(_trunk_of(model))
	for first in range(0, _trees.size(), NUMBERS):
		_grid.get_or_add(_square_of(_foot_of(first)), []).append(first)


func _reach() -> float:
	return detail * manifest.forest.switches[1]


func _foot_of(first: int) -> Vector3:
	return Vector3(_trees[first + 3], _trees[first + 7], _trees[first + 11])


func _square_of(place: Vector3) -> Vector2i:
	return Vector2i((Vector2(place.x, place.z) / _reach()).floor())


func _process(_delta: float) -> void:
	var viewport := get_viewport()
	if Engine.is_editor_hint():
		viewport = Engine.get_singleton("EditorInterface").get_editor_viewport_3d()
	var camera := viewport.get_camera_3d()
	if not camera:
		return
	var eye := to_local(camera.global_position)
	if eye.distance_to(_eye) > REFRESH * _reach():
		_eye = eye
		_choose_levels()
	var centre := to_global(_eye)
	var radius := _reach() * global_basis.x.length()
	_far_material.set_shader_parameter("meshes_within", Vector4(centre.x, centre.y, centre.z, radius))


func _choose_levels() -> void:
	var chosen := {}
	PhysicsServer3D.body_clear_shapes(_forest_body.get_rid())
	for near in 9:
		for first: int in _grid.get(_square_of(_eye) + Vector2i(near / 3 - 1, near % 3 - 1), []):
			var distance := _foot_of(first).distance_to(_eye)
			if distance >= _reach():
				continue
			var model := int(_trees[first + NUMBERS - 1])
			var level := mini(int(distance >= detail * manifest.forest.switches[0]), _batches[model].size() - 1)
			var numbers: PackedFloat32Array = chosen.get_or_add(_batches[model][level], PackedFloat32Array())
			numbers.append_array(_trees.slice(first, first + NUMBERS))
			if collision and distance < SHAPES_WITHIN * _reach():
				var size := absf(_trees[first + 5])
				var middle: Vector3 = _foot_of(first) + Vector3.UP * size * _trunks[model].height / 2
				var place := Transform3D(Basis.from_scale(Vector3.ONE * size), middle)
				PhysicsServer3D.body_add_shape(_forest_body.get_rid(), _trunks[model].get_rid(), place)
	for batches: Array in _batches:
		for batch: MultiMeshInstance3D in batches:
			_fill(batch, chosen.get(batch, PackedFloat32Array()))
