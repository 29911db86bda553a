# Draws each shot of shots.json to N.png, and writes the draw calls and triangles to drawn.json.
extends SceneTree


func _initialize() -> void:
	var shots: Array = JSON.parse_string(FileAccess.get_file_as_string("res://shots.json"))
	var view := SubViewport.new()
	view.transparent_bg = true
	view.render_target_update_mode = SubViewport.UPDATE_ALWAYS
	root.add_child(view)
	var camera := Camera3D.new()
	camera.environment = Environment.new()
	camera.environment.ambient_light_source = Environment.AMBIENT_SOURCE_COLOR
	camera.environment.ambient_light_color = Color(0.7, 0.7, 0.7)
	view.add_child(camera)
	var sun := DirectionalLight3D.new()
	sun.rotation_degrees = Vector3(-50, -30, 0)
	view.add_child(sun)
	await process_frame
	var drawn := []
	var shown: Node3D
	for shot: Dictionary in shots:
		if not shown or shown.get_meta("file") != shot.file:
			if shown:
				shown.free()
			shown = load("res://" + shot.file).instantiate()
			shown.set_meta("file", shot.file)
			view.add_child(shown)
		for key: String in shot.set:
			shown.set(key, shot.set[key])
		view.size = Vector2i(shot.size[0], shot.size[1])
		sun.shadow_enabled = shot.shadows
		var eye := Vector3(shot.eye[0], shot.eye[1], shot.eye[2])
		var target := Vector3(shot.target[0], shot.target[1], shot.target[2])
		camera.look_at_from_position(eye, target)
		camera.fov = shot.fov
		camera.near = eye.distance_to(target) / 200
		camera.far = eye.distance_to(target) * 200
		sun.directional_shadow_max_distance = 2 * eye.distance_to(target)
		for frame in 2:
			await RenderingServer.frame_post_draw
		view.get_texture().get_image().save_png("res://%d.png" % drawn.size())
		var level := PhysicsRayQueryParameters3D.create(Vector3(eye.x, target.y / 2, eye.z), target * Vector3(1, 0.5, 1))
		drawn.append({
			calls = view.get_render_info(Viewport.RENDER_INFO_TYPE_VISIBLE, Viewport.RENDER_INFO_DRAW_CALLS_IN_FRAME),
			triangles = view.get_render_info(Viewport.RENDER_INFO_TYPE_VISIBLE, Viewport.RENDER_INFO_PRIMITIVES_IN_FRAME),
			collides = not view.find_world_3d().direct_space_state.intersect_ray(level).is_empty(),
		})
	FileAccess.open("res://drawn.json", FileAccess.WRITE).store_string(JSON.stringify(drawn))
	quit()
