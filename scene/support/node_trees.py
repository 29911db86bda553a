"""A short way to write node trees."""

from graphlib import TopologicalSorter

import bpy
from bpy.types import Material, Node, NodeSocket, NodeTree, World

from .compat import shader_tree

Input = Node | NodeSocket | float | str | tuple[float, ...]
Inputs = dict[str | int, Input]  # by the socket's name, or its place among the enabled ones


class Graph:
    def __init__(self, tree: NodeTree) -> None:
        self.tree = tree
        self._inputs: Node | None = None

    @staticmethod
    def geometry(name: str) -> "Graph":
        """A new Geometry Nodes group for a modifier."""
        graph = Graph(bpy.data.node_groups.new(name, "GeometryNodeTree"))
        graph.tree.is_modifier = True
        graph.tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        graph._inputs = graph.tree.nodes.new("NodeGroupInput")
        return graph

    @staticmethod
    def shader(owner: Material | World) -> "Graph":
        return Graph(shader_tree(owner))

    def input(self, name: str, kind: str, description: str = "", **settings: object) -> NodeSocket:
        """A new input of the group, as a socket to link from."""
        socket = self.tree.interface.new_socket(name, description=description, socket_type=f"NodeSocket{kind}")
        for key, value in settings.items():
            setattr(socket, key, value)
        return self._inputs.outputs[name]

    def node(self, kind: str, inputs: Inputs | None = None, **settings: object) -> Node:
        """A new node. An input is a value, a socket, or a node, which stands for its first output."""
        node = self.tree.nodes.new(kind)
        for key, value in settings.items():
            setattr(node, key, value)
        self.feed(node, inputs or {})
        return node

    def feed(self, node: Node, inputs: Inputs) -> None:
        for key, value in inputs.items():
            sockets = [socket for socket in node.inputs if socket.enabled]
            socket = sockets[key] if isinstance(key, int) else next(each for each in sockets if each.name == key)
            if isinstance(value, bpy.types.Node):
                value = next(output for output in value.outputs if output.enabled)
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                socket.default_value = value

    def math(self, operation: str, *values: Input) -> Node:
        return self.node("ShaderNodeMath", dict(enumerate(values)), operation=operation)

    def vector_math(self, operation: str, *values: Input) -> Node:
        return self.node("ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)

    def mix(self, factor: Input, first: Input, second: Input) -> Node:
        """Of two vectors."""
        return self.node("ShaderNodeMix", {0: factor, 1: first, 2: second}, data_type="VECTOR")

    def attribute(self, name: Input, kind: str = "FLOAT") -> Node:
        return self.node("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind)

    def store(self, geometry: Input, name: str, value: Input, kind: str = "FLOAT", domain: str = "POINT") -> Node:
        inputs: Inputs = {"Geometry": geometry, "Name": name, "Value": value}
        return self.node("GeometryNodeStoreNamedAttribute", inputs, data_type=kind, domain=domain)

    def sample(self, source: Input, value: Input, index: Input, kind: str = "FLOAT") -> Node:
        return self.node("GeometryNodeSampleIndex", {0: source, "Value": value, "Index": index}, data_type=kind)

    def join(self, *parts: Input) -> Node:
        node = self.node("GeometryNodeJoinGeometry")
        for part in parts:
            self.feed(node, {0: part})
        return node

    def finish(self, geometry: Input) -> NodeTree:
        """Wire up the output and return the group."""
        self.node("NodeGroupOutput", {0: geometry})
        self.arrange()
        return self.tree

    def arrange(self) -> None:
        """Columns by distance from the output, so that a user who opens the tree can read it."""
        users: dict[Node, list[Node]] = {node: [] for node in self.tree.nodes}
        for link in self.tree.links:
            users[link.from_node].append(link.to_node)
        columns: dict[Node, int] = {}
        for node in TopologicalSorter(users).static_order():
            columns[node] = max((columns[user] + 1 for user in users[node]), default=0)
        rows: dict[int, int] = {}
        for node, column in columns.items():
            rows[column] = rows.get(column, -1) + 1
            node.location = (-220 * column, -240 * rows[column])
