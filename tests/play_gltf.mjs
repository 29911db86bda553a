// node play_gltf.mjs NODE_MODULES FILE.glb [SECONDS, ...]
// Validates the file, plays it in three.js, and prints what both found as JSON.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [modules, file, times] = process.argv.slice(2);
const fromThree = (path) => import(pathToFileURL(join(modules, "three", path)));
const { AnimationMixer, LoopOnce, Texture, Vector3 } = await fromThree("build/three.module.js");
const { GLTFLoader } = await fromThree("examples/jsm/loaders/GLTFLoader.js");

const bytes = new Uint8Array(readFileSync(file));
const report = await createRequire(import.meta.url)(join(modules, "gltf-validator")).validateBytes(bytes);

// Node decodes no images. The validator has read them.
const loader = new GLTFLoader().register(() => ({ name: "blank", loadTexture: async () => new Texture() }));
const gltf = await loader.parseAsync(bytes.buffer, "");
const meshes = [];
gltf.scene.traverse((each) => each.isMesh && meshes.push(each));

const rows = (count, row) => Array.from({ length: count }, (_, index) => row(index));
const values = (attribute) =>
  rows(attribute.count, (index) => rows(attribute.itemSize, (part) => attribute.getComponent(index, part)));

function poseAt(seconds) {
  const mixer = new AnimationMixer(gltf.scene);
  const action = mixer.clipAction(gltf.animations[0]).setLoop(LoopOnce);
  action.clampWhenFinished = true;
  action.play();
  mixer.update(seconds - (gltf.animations[0].name.endsWith("loop") ? 1 / 24 : 0)); // a loop starts at 0
  gltf.scene.updateMatrixWorld(true);
  const pose = meshes.flatMap((mesh) =>
    rows(mesh.geometry.attributes.position.count, (index) =>
      mesh.localToWorld(mesh.getVertexPosition(index, new Vector3())).toArray(),
    ),
  );
  mixer.stopAllAction();
  return pose;
}

console.log(
  JSON.stringify({
    report,
    clips: gltf.animations.length,
    poses: JSON.parse(times).map(poseAt),
    meshes: meshes.map(({ name, geometry, material, isSkinnedMesh }) => ({
      name,
      isSkinned: Boolean(isSkinnedMesh),
      material: material.name,
      isTextured: Boolean(material.map),
      triangles: Array.from(geometry.index?.array ?? []),
      attributes: Object.fromEntries(Object.entries(geometry.attributes).map(([key, each]) => [key, values(each)])),
    })),
  }),
);
