// Shared by Godot and three.js. Y is up, and colours are linear.

// Three numbers from -1 to 1 for the tree at a place: its brightness, its hue, and its phase.
vec3 tree_chances(vec3 foot) {
	return fract(sin(vec3(12.9, 39.3, 73.1) * mod(foot.x, 61.0) + vec3(78.2, 11.1, 52.2) * mod(foot.z, 59.0)) * 437.585) * 2.0 - 1.0;
}

vec3 tree_tint(vec3 chances, float amount) {
	return 1.0 + amount * (0.5 * chances.x + vec3(0.4, 0.0, -0.4) * chances.y);
}

// weights are the trunk's bend, the limb's bend, the limb's phase, and the flutter. wind is in the tree's own space.
vec3 wind_offset(vec4 weights, vec3 wind, float seconds, float height, float phase, float downwind) {
	float strength = length(wind);
	vec3 along = wind / max(strength, 1e-6);
	vec3 across = cross(vec3(0.0, 1.0, 0.0), along);
	float force = 2.5 * tanh(strength * (1.0 + 0.5 * sin(0.94 * seconds - 0.8 * downwind / height)) / 2.5);
	float swing = 6.283 * clamp(0.27 * pow(12.0 / height, 0.71), 0.09, 0.4) * seconds + phase;
	vec3 trunk = along * (0.45 + 0.5 * sin(swing)) + across * 0.2 * cos(1.3 * swing);
	float beat = (3.5 + 2.5 * weights.z) * seconds + 6.283 * weights.z + phase;
	vec3 limb = along * (0.3 + 0.5 * sin(beat)) + (across + vec3(0.0, 1.0, 0.0)) * 0.3 * cos(1.2 * beat);
	vec3 flutter = (across + vec3(0.0, 1.0, 0.0)) * sin(17.0 * seconds + 90.0 * weights.z + 60.0 * weights.y);
	return force * height * (0.04 * weights.x * trunk + 0.03 * weights.y * weights.y * limb + 0.003 * weights.w * flutter);
}

// An event is its first start, how much later the last leaf starts, and how long it takes.
float through(vec3 event, float season, float turn) {
	float time = fract(season) + (fract(season) < $THAW ? 1.0 : 0.0);
	return smoothstep(event.x, event.x + event.z, time - event.y * turn);
}

// seed.x is the leaf's turn, plus 2 for a leaf or 4 for a canopy; seed.y is random. Gives the tint, and its weight.
vec4 season_tint(float season, vec2 seed, vec3 spring, vec3 autumn) {
	float turn = mod(seed.x, 2.0);
	float turned = through($TURNING, season, turn);
	vec3 late = mix(mix(autumn, autumn * $YELLOWER, seed.y), $BROWN, through($BROWNING, season, turn));
	float young = $SPRING_TINT * (1.0 - through($GREENING, season, turn));
	return vec4(turned > 0.0 ? late : spring, seed.x >= 2.0 ? young + turned : 0.0);
}

// From 0 in summer to 1 when the leaf, or all of the canopy, is gone.
float season_loss(float season, vec2 seed) {
	float turn = mod(seed.x, 2.0);
	float shed = seed.x >= 4.0 ? through($THINNING, season, turn) : through($FALLING, season, turn);
	return seed.x >= 2.0 ? max(1.0 - through($BUDDING, season, turn), shed) : 0.0;
}

vec3 in_season(vec3 colour, vec4 tint, float season, float snow, float upward) {
	vec2 shades = $SHADES;
	vec2 slopes = $SNOW_SLOPES;
	float shade = clamp(sqrt(dot(colour, $LUMINANCE) / $USUAL_LUMINANCE), shades.x, shades.y);
	float lying = snow * (through($SNOWING, season, 0.0) - through($MELTING, season, 0.0));
	return mix(mix(colour, shade * tint.rgb, tint.a), $SNOW, lying * smoothstep(slopes.x, slopes.y, upward));
}

// From 0 to 1, for the cells in which a canopy thins away.
float cell_chance(vec3 place) {
	return fract(sin(dot(floor(28.0 * place), vec3(12.9, 78.2, 37.7))) * 437.585);
}

// How far a morph's materials have blended. range is its start, its end, and its value halfway.
float blend_at(vec3 range, float progress) {
	float part = clamp((progress - range.x) / max(range.y - range.x, 1e-9), 0.0, 1.0);
	return smoothstep(0.0, 1.0, part * range.z / max(part * range.z + (1.0 - part) * (1.0 - range.z), 1e-9));
}

bool is_hidden_at(vec2 shown, float progress) {
	return shown.y - shown.x > 1e-6 && (progress < shown.x || progress >= shown.y);
}

vec3 unpacked_colour(float bits) {
	return mod(floor(bits / vec3(65536.0, 256.0, 1.0)), 256.0) / 255.0;
}

// Smaller mipmaps blur a leaf's edge below the alpha threshold, so that a far crown would thin.
float with_cover_kept(float alpha, vec2 texels_x, vec2 texels_y, float distance_in_heights) {
	float level = 0.5 * log2(max(max(dot(texels_x, texels_x), dot(texels_y, texels_y)), 1.0));
	return min(alpha * (1.0 + 0.12 * level * smoothstep(1.5, 2.5, distance_in_heights)), 1.0);
}

// The place among an impostor's frames from which a direction is seen.
vec2 frame_towards(vec3 back, float frames) {
	back.y = max(back.y, 0.0);
	vec2 flat_part = back.xz / max(abs(back.x) + back.y + abs(back.z), 1e-6);
	return clamp(vec2(flat_part.x + flat_part.y, flat_part.x - flat_part.y) * 0.5 + 0.5, 0.0, 0.9999) * (frames - 1.0);
}

// Right, up, and towards the viewer.
mat3 axes_towards(vec3 back) {
	vec3 right = normalize(cross(vec3(0.0, 1.0, 0.0), back) + vec3(1e-6, 0.0, 0.0));
	return mat3(right, cross(back, right), back);
}

// Where a point, in radii from the impostor's centre, lies in one of its frames. sizes are the frames along a tile,
// and the tiles along the atlas.
vec2 impostor_uv(vec3 point, vec2 frame, float tile, vec2 sizes) {
	vec2 square = frame / (sizes.x - 1.0) * 2.0 - 1.0;
	vec2 flat_part = vec2(square.x + square.y, square.x - square.y) * 0.5;
	mat3 axes = axes_towards(normalize(vec3(flat_part.x, 1.0 - abs(flat_part.x) - abs(flat_part.y), flat_part.y)));
	vec2 inside = vec2(dot(point, axes[0]), -dot(point, axes[1])) * 0.5 + 0.5;
	float row = floor((tile + 0.5) / sizes.y);
	return (vec2(tile - row * sizes.y, row) + (frame + inside) / sizes.x) / sizes.y;
}

vec3 impostor_normal(vec2 stored) {
	vec2 sideways = stored * 2.0 - 1.0;
	return vec3(sideways, sqrt(max(1.0 - dot(sideways, sideways), 0.0)));
}

vec2 impostor_seed(float stored) {
	return vec2(stored > 0.2 ? 2.0 + clamp((stored - 0.25) / 0.75, 0.0, 1.0) : 0.0, 0.5);
}
