// A tree from Arbormorph: the standard material, with wind, seasons and a morph's blend.
// The tree's script defines the switches from each imported material.
shader_type spatial;
render_mode diffuse_burley, specular_schlick_ggx;
#ifdef TWO_SIDED
render_mode cull_disabled;
#endif
#ifdef UNLIT
render_mode unshaded;
#endif
#ifdef ALPHA_BLENDED
render_mode depth_prepass_alpha;
#endif
#ifdef NEAREST
#define FILTER filter_nearest_mipmap
#else
#define FILTER filter_linear_mipmap
#endif

// FUNCTIONS

uniform vec3 wind;
uniform float season = 0.5;
uniform float snow;
uniform float progress;
uniform float variety;
uniform float height = 1.0;
uniform vec3 spring_colour;
uniform vec3 autumn_colour;

uniform vec4 albedo : source_color = vec4(1.0);
uniform sampler2D albedo_texture : source_color, FILTER;
uniform vec4 uv_transform = vec4(1.0, 1.0, 0.0, 0.0);
uniform vec2 roughness_metallic;
uniform sampler2D roughness_metallic_texture : hint_default_white, FILTER;
uniform float alpha_threshold = 0.5;
#ifdef NORMAL_MAPPED
uniform sampler2D normal_texture : hint_normal, FILTER;
uniform float normal_scale = 1.0;
#endif
#ifdef OCCLUDED
uniform sampler2D occlusion_texture : hint_default_white, FILTER;
#endif
#ifdef EMISSIVE
uniform vec4 emission : source_color;
uniform sampler2D emission_texture : source_color, hint_default_black, FILTER;
#endif
#ifdef BLENDS
uniform vec4 next_albedo : source_color = vec4(1.0);
uniform sampler2D next_albedo_texture : source_color, FILTER;
uniform vec4 next_uv_transform = vec4(1.0, 1.0, 0.0, 0.0);
uniform vec2 next_roughness_metallic;
uniform vec2 opaque; // 1 for each of the two materials whose alpha means nothing
varying vec4 next_colour_and_blend;
#endif

varying vec4 leaf_tint;
varying vec4 own_tint_and_season;
varying vec4 cell_and_loss;

void vertex() {
	vec3 foot = MODEL_MATRIX[3].xyz;
	vec3 chances = tree_chances(foot);
	float own_season = season + 0.1 * variety * chances.z;
	own_tint_and_season = vec4(tree_tint(chances, variety), own_season);
	leaf_tint = season_tint(own_season, CUSTOM1.xy, spring_colour, autumn_colour);
	float loss = season_loss(own_season, CUSTOM1.xy);
	cell_and_loss = vec4(VERTEX / height, CUSTOM1.x >= 4.0 ? loss : 0.0);
	bool is_hidden = CUSTOM1.x < 4.0 && loss > 0.5;
#ifdef MORPHS
	is_hidden = is_hidden || is_hidden_at(CUSTOM2.xy, progress);
#endif
#ifdef BLENDS
	next_colour_and_blend = vec4(unpacked_colour(CUSTOM2.z), blend_at(vec3(CUSTOM1.zw, CUSTOM2.w), progress));
#endif
	vec3 own_wind = wind * mat3(MODEL_MATRIX) / length(MODEL_MATRIX[0].xyz);
	float downwind = dot(foot, wind) / max(length(wind), 1e-6);
	VERTEX += wind_offset(CUSTOM0, own_wind, TIME, height, 3.14 * chances.z, downwind);
	VERTEX = is_hidden ? vec3(0.0) : VERTEX;
}

void fragment() {
	vec2 uv = UV * uv_transform.xy + uv_transform.zw;
	vec4 colour = albedo * texture(albedo_texture, uv);
#ifdef VERTEX_COLOURED
	colour *= COLOR;
#endif
	vec2 finish = roughness_metallic * texture(roughness_metallic_texture, uv).gb;
	float first = 1.0;
#ifdef BLENDS
	vec4 next = next_albedo * texture(next_albedo_texture, UV2 * next_uv_transform.xy + next_uv_transform.zw);
	colour.a = max(colour.a, opaque.x);
	first = 1.0 - next_colour_and_blend.a;
	colour = mix(vec4(next.rgb * next_colour_and_blend.rgb, max(next.a, opaque.y)), colour, first);
	finish = mix(next_roughness_metallic, finish, first);
#endif
	float gamma = OUTPUT_IS_SRGB ? 2.2 : 1.0;
	float upward = (INV_VIEW_MATRIX * vec4(NORMAL, 0.0)).y;
	vec3 seasonal = in_season(pow(colour.rgb, vec3(gamma)), leaf_tint, own_tint_and_season.a, snow, upward);
	ALBEDO = pow(seasonal * own_tint_and_season.rgb, vec3(1.0 / gamma));
	ROUGHNESS = finish.x;
	METALLIC = finish.y;
#if defined(ALPHA_CUT) || defined(ALPHA_BLENDED)
	vec2 texels = uv * vec2(textureSize(albedo_texture, 0));
	ALPHA = with_cover_kept(colour.a, dFdx(texels), dFdy(texels), length(VERTEX) / height);
#endif
#ifdef ALPHA_CUT
	ALPHA_SCISSOR_THRESHOLD = alpha_threshold;
#endif
#ifdef NORMAL_MAPPED
	NORMAL_MAP = texture(normal_texture, uv).rgb;
	NORMAL_MAP_DEPTH = normal_scale * first;
#endif
#ifdef OCCLUDED
	AO = mix(1.0, texture(occlusion_texture, uv).r, first);
#endif
#ifdef EMISSIVE
	EMISSION = (emission.rgb + texture(emission_texture, uv).rgb) * first;
#endif
#ifdef THINS
	if (cell_chance(cell_and_loss.xyz) < cell_and_loss.w) {
		discard;
	}
#endif
}
