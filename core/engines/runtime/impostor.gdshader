// A far tree from Arbormorph: a square that faces the camera, and blends the four nearest of its pictures.
shader_type spatial;
render_mode diffuse_burley, specular_schlick_ggx, cull_disabled;

// FUNCTIONS

uniform vec3 wind;
uniform float season = 0.5;
uniform float snow;
uniform float variety;
uniform vec3 spring_colour;
uniform vec3 autumn_colour;
uniform vec4 meshes_within; // a point and a radius, within which trees are drawn as meshes instead
uniform vec2 roughness_metallic;
uniform vec2 sizes; // frames along a tile, and tiles along the atlas
uniform sampler2D colours : source_color, filter_linear_mipmap, repeat_disable;
uniform sampler2D normals : filter_linear_mipmap, repeat_disable;

varying vec4 lower_uvs;
varying vec4 upper_uvs;
varying vec4 corner_and_between;
varying vec4 own_tint_and_season;
varying vec3 towards_viewer;

void vertex() {
	vec3 foot = MODEL_MATRIX[3].xyz;
	vec3 chances = tree_chances(foot);
	own_tint_and_season = vec4(tree_tint(chances, variety), season + 0.1 * variety * chances.z);
	vec3 centre = vec3(0.0, INSTANCE_CUSTOM.y, 0.0);
	float radius = INSTANCE_CUSTOM.z;
	towards_viewer = normalize(CAMERA_POSITION_WORLD - (MODEL_MATRIX * vec4(centre, 1.0)).xyz);
	vec3 back = normalize(towards_viewer * mat3(MODEL_MATRIX));
	vec2 corner = sign(VERTEX.xy);
	vec3 point = axes_towards(back) * vec3(corner, 0.0);
	vec2 between = frame_towards(back, sizes.x);
	vec2 frame = floor(between);
	corner_and_between = vec4(corner, between - frame);
	float tile = INSTANCE_CUSTOM.x;
	lower_uvs = vec4(impostor_uv(point, frame, tile, sizes), impostor_uv(point, frame + vec2(1.0, 0.0), tile, sizes));
	upper_uvs = vec4(impostor_uv(point, frame + vec2(0.0, 1.0), tile, sizes), impostor_uv(point, frame + 1.0, tile, sizes));
	vec3 own_wind = wind * mat3(MODEL_MATRIX) / length(MODEL_MATRIX[0].xyz);
	float downwind = dot(foot, wind) / max(length(wind), 1e-6);
	vec4 weights = vec4(0.4 + 0.6 * point.y, 0.0, 0.0, 0.0);
	vec3 sway = wind_offset(weights, own_wind, TIME, 2.0 * radius, 3.14 * chances.z, downwind);
	VERTEX = distance(foot, meshes_within.xyz) < meshes_within.w ? vec3(0.0) : centre + radius * point + sway;
}

vec4 blended(sampler2D picture, vec4 lower, vec4 upper, vec2 between) {
	vec4 first = mix(texture(picture, lower.xy), texture(picture, lower.zw), between.x);
	return mix(first, mix(texture(picture, upper.xy), texture(picture, upper.zw), between.x), between.y);
}

void fragment() {
	vec4 colour = blended(colours, lower_uvs, upper_uvs, corner_and_between.zw);
	vec3 stored = blended(normals, lower_uvs, upper_uvs, corner_and_between.zw).rgb;
	vec3 facing = axes_towards(towards_viewer) * impostor_normal(stored.xy);
	vec2 seed = impostor_seed(stored.z);
	float own_season = own_tint_and_season.a;
	float gamma = OUTPUT_IS_SRGB ? 2.2 : 1.0;
	vec4 tint = season_tint(own_season, seed, spring_colour, autumn_colour);
	vec3 seasonal = in_season(pow(colour.rgb, vec3(gamma)), tint, own_season, snow, facing.y);
	ALBEDO = pow(seasonal * own_tint_and_season.rgb, vec3(1.0 / gamma));
	NORMAL = mat3(VIEW_MATRIX) * facing;
	ROUGHNESS = roughness_metallic.x;
	METALLIC = roughness_metallic.y;
	ALPHA = colour.a * (1.0 - season_loss(own_season, seed)) * step(length(corner_and_between.xy), 1.0);
	ALPHA_SCISSOR_THRESHOLD = 0.4;
}
