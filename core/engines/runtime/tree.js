// Trees from Arbormorph, for three.js: wind, seasons, morphs, levels of detail and impostors.
//
//   const trees = await loadTrees("oak_levels.glb");
//   scene.add(trees);
//   trees.update(camera, seconds); // before each frame
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const NUMBERS = 16; // for each tree of a forest: three rows of its matrix, and then its tile, its sphere and its model
const REFRESH = 0.04; // of the distance up to which trees are meshes: how far the camera moves before levels are chosen
const EXTRA_UVS = { uv1: "next_uv", uv2: "bends", uv3: "beats", texcoord_4: "seed", texcoord_5: "blend_range",
  texcoord_6: "shown", texcoord_7: "next_colour" };

const SHARED = `
uniform vec3 wind, spring_colour, autumn_colour;
uniform float seconds, season, snow, progress, variety, height;
varying vec4 own_tint_and_season;
// FUNCTIONS
`;

const PLACE = `
mat4 to_world = modelMatrix;
#ifdef USE_INSTANCING
  to_world = modelMatrix * instanceMatrix;
#endif
vec3 foot = to_world[3].xyz;
vec3 chances = tree_chances(foot);
own_tint_and_season = vec4(tree_tint(chances, variety), season + 0.1 * variety * chances.z);
vec3 own_wind = wind * mat3(to_world) / length(to_world[0].xyz);
float downwind = dot(foot, wind) / max(length(wind), 1e-6);
`;

const TREE = {
  both: "varying vec4 leaf_tint, cell_and_loss, next_colour_and_blend; varying vec2 later_uv; varying float eye_distance;",
  attributes: `attribute vec2 bends, beats, seed;
    #ifdef MORPHS
      attribute vec2 next_uv, blend_range, shown, next_colour;
    #endif
    uniform mat3 next_uv_transform;`,
  vertex: `
    leaf_tint = season_tint(own_tint_and_season.a, seed, spring_colour, autumn_colour);
    float loss = season_loss(own_tint_and_season.a, seed);
    cell_and_loss = vec4(transformed / height, seed.x >= 4.0 ? loss : 0.0);
    bool is_hidden = seed.x < 4.0 && loss > 0.5;
    #ifdef MORPHS
      is_hidden = is_hidden || is_hidden_at(shown, progress);
      next_colour_and_blend = vec4(unpacked_colour(next_colour.x), blend_at(vec3(blend_range, next_colour.y), progress));
      later_uv = (next_uv_transform * vec3(next_uv, 1.0)).xy;
    #endif
    eye_distance = distance(foot, cameraPosition) / height;
    transformed += wind_offset(vec4(bends, beats), own_wind, seconds, height, 3.14 * chances.z, downwind);
    transformed = is_hidden ? vec3(0.0) : transformed;`,
  samplers: "uniform sampler2D next_map; uniform vec3 next_albedo; uniform vec2 opaque;",
  fragment: `
    #ifdef BLENDS
      vec4 next = texture2D(next_map, later_uv) * vec4(next_albedo * next_colour_and_blend.rgb, 1.0);
      diffuseColor.a = max(diffuseColor.a, opaque.x);
      diffuseColor = mix(diffuseColor, vec4(next.rgb, max(next.a, opaque.y)), next_colour_and_blend.a);
    #endif
    #ifdef USE_MAP
      vec2 texels = vMapUv * vec2(textureSize(map, 0));
      diffuseColor.a = with_cover_kept(diffuseColor.a, dFdx(texels), dFdy(texels), eye_distance);
    #endif
    if (cell_and_loss.w > 0.0 && cell_chance(cell_and_loss.xyz) < cell_and_loss.w) discard;
    vec4 tint = leaf_tint;`,
  normal: "",
};

const IMPOSTOR = {
  both: "varying vec4 lower_uvs, upper_uvs, corner_and_between; varying vec3 towards_viewer;",
  attributes: "attribute vec3 sphere; uniform vec4 meshes_within; uniform vec2 sizes;",
  vertex: `
    vec3 centre = vec3(0.0, sphere.y, 0.0);
    towards_viewer = normalize(cameraPosition - (to_world * vec4(centre, 1.0)).xyz);
    vec3 back = normalize(towards_viewer * mat3(to_world));
    vec3 point = axes_towards(back) * position;
    vec2 between = frame_towards(back, sizes.x);
    vec2 frame = floor(between);
    corner_and_between = vec4(position.xy, between - frame);
    lower_uvs = vec4(impostor_uv(point, frame, sphere.x, sizes), impostor_uv(point, frame + vec2(1, 0), sphere.x, sizes));
    upper_uvs = vec4(impostor_uv(point, frame + vec2(0, 1), sphere.x, sizes), impostor_uv(point, frame + 1.0, sphere.x, sizes));
    vec4 weights = vec4(0.4 + 0.6 * point.y, 0.0, 0.0, 0.0);
    vec3 sway = wind_offset(weights, own_wind, seconds, 2.0 * sphere.z, 3.14 * chances.z, downwind);
    transformed = distance(foot, meshes_within.xyz) < meshes_within.w ? vec3(0.0) : centre + sphere.z * point + sway;`,
  samplers: `uniform sampler2D colours, normals;
    vec4 blended(sampler2D picture) {
      vec4 first = mix(texture2D(picture, lower_uvs.xy), texture2D(picture, lower_uvs.zw), corner_and_between.z);
      vec4 second = mix(texture2D(picture, upper_uvs.xy), texture2D(picture, upper_uvs.zw), corner_and_between.z);
      return mix(first, second, corner_and_between.w);
    }`,
  fragment: `
    vec3 stored = blended(normals).rgb;
    vec2 seed = impostor_seed(stored.z);
    diffuseColor = blended(colours);
    diffuseColor.a *= (1.0 - season_loss(own_tint_and_season.a, seed)) * step(length(corner_and_between.xy), 1.0);
    vec4 tint = season_tint(own_tint_and_season.a, seed, spring_colour, autumn_colour);`,
  normal: "normal = mat3(viewMatrix) * (axes_towards(towards_viewer) * impostor_normal(stored.xy));",
};

const SEASON = `
diffuseColor.rgb = in_season(diffuseColor.rgb, tint, own_tint_and_season.a, snow, (normal * mat3(viewMatrix)).y);
diffuseColor.rgb *= own_tint_and_season.rgb;
`;

/** Adds the code of `TREE` or `IMPOSTOR` to one of three.js's own materials. */
function patched(material, code, uniforms) {
  const after = (text, line, added) => text.replace(line, () => `${line}\n${added}\n`);
  material.customProgramCacheKey = () => code.both;
  material.onBeforeCompile = (shader) => {
    Object.assign(shader.uniforms, uniforms);
    let { vertexShader, fragmentShader } = shader;
    vertexShader = after(vertexShader, "#include <common>", [SHARED, code.both, code.attributes].join("\n"));
    shader.vertexShader = after(vertexShader, "#include <morphtarget_vertex>", PLACE + code.vertex);
    fragmentShader = after(fragmentShader, "#include <common>", [SHARED, code.both, code.samplers].join("\n"));
    fragmentShader = after(fragmentShader, "#include <alphamap_fragment>", code.fragment);
    shader.fragmentShader = after(fragmentShader, "#include <normal_fragment_maps>", code.normal + SEASON);
  };
  return material;
}

const uniformsOf = (values) => Object.fromEntries(Object.entries(values).map(([key, value]) => [key, { value }]));
const hasHoles = (material) => material.transparent || material.alphaTest > 0;

/** A group with the parameters windStrength, windDirection (in degrees), season, progress, snow and variety. */
export class Trees extends THREE.Group {
  #manifest;
  #source;
  #imported = {};
  #uniforms;
  #morphs = [];
  #singles = [];
  #forest = null;

  /** `detail` multiplies the distances at which the levels change. */
  constructor(gltf, detail = 1) {
    super();
    this.#source = gltf.scene;
    this.#manifest = gltf.scene.userData.arbormorph;
    const start = this.#manifest.start;
    Object.assign(this, { windStrength: start.wind_strength, windDirection: start.wind_direction, season: start.season,
      progress: start.progress, snow: start.snow, variety: start.variety });
    this.springColour = new THREE.Color(...start.spring_colour);
    this.autumnColour = new THREE.Color(...start.autumn_colour);
    this.#uniforms = uniformsOf({ wind: new THREE.Vector3(), seconds: 0, season: 0, snow: 0, progress: 0, variety: 0,
      spring_colour: this.springColour, autumn_colour: this.autumnColour });
    gltf.scene.traverse((part) => {
      if (!part.isMesh) return;
      this.#imported[part.material.name] = part.material;
      for (const [from, to] of Object.entries(EXTRA_UVS)) {
        const attribute = part.geometry.getAttribute(from);
        if (attribute) part.geometry.setAttribute(to, attribute).deleteAttribute(from);
      }
    });
    for (const model of this.#manifest.models) if (model.position) this.#addSingle(model, detail);
    if (this.#manifest.forest) this.#addForest(this.#manifest.forest, detail);
  }

  /** Call it before each frame. */
  update(camera, seconds) {
    const heading = THREE.MathUtils.degToRad(this.windDirection);
    this.#uniforms.wind.value.set(Math.cos(heading), 0, -Math.sin(heading)).multiplyScalar(this.windStrength);
    this.#uniforms.seconds.value = seconds;
    for (const key of ["season", "snow", "progress", "variety"]) this.#uniforms[key].value = this[key];
    for (const [part, table] of this.#morphs) {
      const place = THREE.MathUtils.clamp(this.progress, 0, 1) * (table.length - 1);
      const row = Math.min(Math.floor(place), table.length - 2);
      table[row].forEach((weight, key) => {
        part.morphTargetInfluences[key] = THREE.MathUtils.lerp(weight, table[row + 1][key], place - row);
      });
    }
    if (this.#forest) this.#chooseLevels(this.worldToLocal(camera.getWorldPosition(new THREE.Vector3())));
  }

  /** The box around all the trees, in the group's own space. */
  bounds() {
    const box = new THREE.Box3();
    for (const single of this.#singles) box.expandByObject(single.levels[0].object);
    for (const numbers of this.#manifest.forest?.boxes ?? []) box.union(new THREE.Box3().setFromArray(numbers));
    return box;
  }

  #partsOf(name) {
    const parts = [];
    this.#source.getObjectByName(name).traverse((part) => part.isMesh && parts.push(part));
    return parts;
  }

  #dress(part, own, model) {
    const next = this.#imported[this.#manifest.blends[own.name]];
    const white = new THREE.DataTexture(new Uint8Array([255, 255, 255, 255]), 1, 1);
    white.needsUpdate = true;
    next?.map?.updateMatrix();
    const uniforms = { ...this.#uniforms, ...uniformsOf({
      height: model.height, next_map: next?.map ?? white, next_albedo: next?.color ?? own.color,
      next_uv_transform: next?.map?.matrix ?? new THREE.Matrix3(),
      opaque: new THREE.Vector2(!hasHoles(own), next ? !hasHoles(next) : 1),
    }) };
    part.material = own.clone();
    if (next) Object.assign(part.material, { side: THREE.DoubleSide, transparent: false, depthWrite: true,
      alphaTest: hasHoles(own) || hasHoles(next) ? 0.5 : 0 });
    part.customDepthMaterial = new THREE.MeshDepthMaterial({ depthPacking: THREE.RGBADepthPacking });
    for (const material of [part.material, part.customDepthMaterial]) {
      material.defines = { ...material.defines, ...(model.weights && { MORPHS: "" }), ...(next && { BLENDS: "" }) };
      patched(material, TREE, uniforms);
    }
    part.castShadow = part.receiveShadow = true;
    return part;
  }

  #impostors(numbers, within) {
    const [square] = this.#partsOf("impostor");
    square.material.emissiveMap.colorSpace = THREE.NoColorSpace;
    const uniforms = { ...this.#uniforms, ...uniformsOf({
      colours: square.material.map, normals: square.material.emissiveMap, meshes_within: within,
      sizes: new THREE.Vector2(this.#manifest.frames, this.#manifest.columns),
    }) };
    const { roughness, metalness } = square.material;
    const material = new THREE.MeshStandardMaterial({ roughness, metalness, alphaTest: 0.4, side: THREE.DoubleSide });
    const batch = new THREE.InstancedMesh(square.geometry.clone(), patched(material, IMPOSTOR, uniforms), numbers.length / NUMBERS);
    const spheres = new Float32Array(3 * batch.count);
    for (let index = 0; index < batch.count; index++) {
      batch.setMatrixAt(index, matrixOf(numbers, index * NUMBERS));
      spheres.set(numbers.slice(index * NUMBERS + 12, index * NUMBERS + 15), 3 * index);
    }
    batch.geometry.setAttribute("sphere", new THREE.InstancedBufferAttribute(spheres, 3));
    return batch;
  }

  #addSingle(model, detail) {
    const single = new THREE.LOD();
    const switches = [0, ...model.switches];
    model.levels.forEach((names, level) => {
      const group = new THREE.Group();
      for (const name of names) {
        for (const source of this.#partsOf(name)) {
          const part = this.#dress(new THREE.Mesh(source.geometry), source.material, model);
          if (model.weights) this.#morphs.push([part, model.weights]);
          group.add(part);
        }
      }
      single.addLevel(group, detail * switches[level]);
    });
    if (model.centre) {
      const numbers = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, model.tile, 0, model.radius, 0];
      const far = this.#impostors(numbers, new THREE.Vector4(0, 0, 0, 0));
      far.position.fromArray(model.centre);
      far.boundingSphere = new THREE.Sphere(new THREE.Vector3(), model.radius);
      single.addLevel(far, detail * switches.at(-1));
    }
    single.position.fromArray(model.position);
    this.#singles.push(single);
    this.add(single);
  }

  #addForest(forest, detail) {
    const trees = new Float32Array(Uint8Array.from(atob(forest.trees), (letter) => letter.charCodeAt(0)).buffer);
    const within = new THREE.Vector4();
    forest.boxes.forEach((box, cell) => {
      const batch = this.#impostors(trees.subarray(forest.offsets[cell] * NUMBERS, forest.offsets[cell + 1] * NUMBERS), within);
      batch.boundingSphere = new THREE.Box3().setFromArray(box).getBoundingSphere(new THREE.Sphere());
      this.add(batch);
    });
    const counts = this.#manifest.models.map(() => 0);
    for (let first = 0; first < trees.length; first += NUMBERS) counts[trees[first + NUMBERS - 1]]++;
    const batches = this.#manifest.models.map((model, index) =>
      (model.position ? [] : model.levels).map(([name]) => this.#partsOf(name).map((source) => {
        const batch = this.#dress(new THREE.InstancedMesh(source.geometry, undefined, counts[index]), source.material, model);
        batch.frustumCulled = false;
        this.add(batch);
        return batch;
      })));
    this.#forest = { trees, batches, within, switches: forest.switches.map((each) => detail * each), eye: null };
  }

  #chooseLevels(eye) {
    const forest = this.#forest;
    const { trees, batches, switches } = forest;
    if (!forest.eye || forest.eye.distanceTo(eye) > REFRESH * switches[1]) {
      forest.eye = eye;
      for (const batch of batches.flat(2)) batch.count = 0;
      for (let first = 0; first < trees.length; first += NUMBERS) {
        const distance = Math.hypot(trees[first + 3] - eye.x, trees[first + 7] - eye.y, trees[first + 11] - eye.z);
        if (distance >= switches[1]) continue;
        const levels = batches[trees[first + NUMBERS - 1]];
        for (const batch of distance < switches[0] ? levels[0] : levels.at(-1)) {
          batch.setMatrixAt(batch.count++, matrixOf(trees, first));
        }
      }
      for (const batch of batches.flat(2)) {
        batch.visible = batch.count > 0;
        batch.instanceMatrix.needsUpdate = batch.visible;
      }
    }
    const scale = this.getWorldScale(new THREE.Vector3()).x;
    forest.within.set(...this.localToWorld(forest.eye.clone()), switches[1] * scale);
  }
}

function matrixOf(numbers, first) {
  return new THREE.Matrix4().set(...numbers.slice(first, first + 12), 0, 0, 0, 1);
}

/** `url` is that of NAME_levels.glb. */
export async function loadTrees(url, detail = 1) {
  return new Trees(await new GLTFLoader().loadAsync(url), detail);
}
