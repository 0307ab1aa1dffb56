"""Random Keras models, ordinary and awkward, for `random_keras.py`. `api` is `keras` or `tf_keras`."""

import random
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import keras
import numpy as np
import tensorflow as tf

ACTIVATIONS = ["relu", "tanh", "sigmoid", "elu", "selu", "swish", "linear", "leaky_relu", "relu6"]
# What the notes on weights without a configuration say of each thing that those cannot show.
ORDER, WEIGHTLESS, UNUSED = "one after another", "layers without weights", "weights that are not used"


@dataclass
class Architecture:
    model: Any
    # From one flat row of all the inputs to the output that is compared.
    run: Callable[[Any], Any]
    inputs: int
    # The names, in notes, of what the model has that a file may not be able to show.
    causes: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    # The same for its weights alone.
    bare_causes: list[str] = field(default_factory=lambda: [ORDER])
    bare_flags: list[str] = field(default_factory=list)


class Generator:
    """Every block takes and gives vectors of one width, so any layer can be used again anywhere."""

    def __init__(self, api: Any, rng: random.Random) -> None:
        self.api, self.layers, self.rng = api, api.layers, rng
        self.is_keras3 = api is keras
        self.width = rng.randint(2, 4)
        self.causes: list[str] = []
        self.reusable: list[Any] = []
        self.names = 0

    def architecture(self) -> Architecture:
        kinds = [self.chain, self.subclassed, self.sequential, self.functional]
        return self.rng.choices(kinds, [1, 1.5, 1, 6.5])[0]()

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def name(self) -> str:
        """Names sort in another order than they are made in."""
        self.names += 1
        return f"{self.rng.choice('abmyz')}{self.names}"

    def numbers(self, least: float = -2.0) -> list[float]:
        return [round(self.rng.uniform(least, 2), 2) for _ in range(self.width)]

    # Whole models.

    def dense_chain(self) -> tuple[list[Any], list[str]]:
        """Layers that their weights alone describe, with the flags that this takes."""
        activation = self.rng.choice(["relu", "tanh"])
        hidden = [self.rng.randint(2, 5) for _ in range(self.rng.choice([1, 2, 3, 11]))]
        layers = [
            self.layers.Dense(
                units, function, use_bias=self.chance(0.8), name=self.name() if self.chance(0.2) else None
            )
            for units, function in [*((units, activation) for units in hidden), (1, None)]
        ]
        return layers, ["--activation", activation]

    def chain(self) -> Architecture:
        layers, flags = self.dense_chain()
        causes = []
        if self.chance(0.3):
            layers.append(self.layers.Rescaling(3.0))
            causes.append(WEIGHTLESS)
        model = self.api.Sequential([self.api.Input((self.width,))] * self.chance(0.6) + layers)
        return Architecture(model, model, self.width, bare_causes=causes, bare_flags=flags)

    def subclassed(self) -> Architecture:
        layers, flags = self.dense_chain()
        holder, has_gain = self.rng.choice(["attributes"] * 3 + ["list", "model"]), self.chance(0.2)
        body: Any = self.api.Sequential(layers) if holder == "model" else layers
        parts = [(self.name(), layer) for layer in layers] if holder == "attributes" else [("body", body)]
        is_shuffled = self.chance(0.2)
        if is_shuffled:
            self.rng.shuffle(parts)

        def call(model: Any, x: Any) -> Any:
            for layer in [body] if holder == "model" else layers:
                x = layer(x)
            return x * model.gain if has_gain else x

        model = type(self.rng.choice(["Policy", "Model"]), (self.api.Model,), {"call": call})()
        for attribute, part in parts:
            setattr(model, attribute, part)
        if has_gain:
            model.gain = model.add_weight(name="gain", shape=(1,))
        causes = [ORDER] * is_shuffled + [UNUSED] * has_gain
        return Architecture(model, model, self.width, bare_causes=causes, bare_flags=flags)

    def sequential(self) -> Architecture:
        model = self.stack(depth=0)
        return Architecture(model, model, self.width, self.causes)

    def functional(self) -> Architecture:
        names = [self.name() for _ in range(self.rng.choice([1, 1, 2]))]
        inputs = [self.api.Input((self.width,), name=name) for name in names]
        x = self.layers.Subtract()(inputs) if len(inputs) > 1 else inputs[0]
        x = self.blocks(x, self.rng.randint(1, 5), depth=0)
        heads = [self.layers.Dense(2, name=self.name()) for _ in range(self.rng.choice([1, 1, 2]))]
        pack_inputs, pack_outputs = self.packing(names), self.packing([head.name for head in heads])
        model = self.api.Model(pack_inputs(inputs), pack_outputs([head(x) for head in heads]))
        place = self.rng.randrange(len(heads))

        def run(row: Any) -> Any:
            y = model(pack_inputs(tf.split(row, len(inputs), axis=1)))
            if isinstance(y, dict):
                return y[heads[place].name]
            return y[place] if isinstance(y, list | tuple) else y

        flags = ["--input-name", ",".join(names), "--output-name", heads[place].name]
        return Architecture(model, run, self.width * len(inputs), self.causes, flags)

    def packing(self, keys: list[str]) -> Callable[[list[Any]], Any]:
        def as_dict(values: list[Any]) -> dict[str, Any]:
            return dict(zip(keys, values, strict=True))

        alone = [lambda values: values[0]] * 3 * (len(keys) == 1)
        ways: list[Callable[[list[Any]], Any]] = [list, tuple, as_dict, *alone]
        return self.rng.choice(ways)

    # Layers from vectors to vectors.

    def activation(self) -> Any:
        if self.chance(0.04):
            return self.own_function()
        if self.chance(0.15):
            return self.rng.choice(
                [tf.nn.relu, tf.nn.leaky_relu, tf.tanh, tf.nn.silu, tf.nn.relu6, tf.nn.elu]
            )
        return self.activation_layer() if self.chance(0.1) else self.rng.choice(ACTIVATIONS)

    def own_function(self) -> Any:
        def function(x: Any) -> Any:
            return tf.maximum(x, 0.5 * x) + 0.25

        function.__name__ = self.rng.choice(["relu", "leaky_relu", "swish", "tanh", "clip", "hardtanh"])
        self.causes.append(f"`{function.__name__}`")
        return self.perhaps_registered(function)

    def own_layer(self) -> Any:
        """A new class, or a subclass that keeps the settings, under the name of one of Keras's."""
        name = self.rng.choice(["Dense", "ReLU", "LeakyReLU", "Dropout", "Flatten"])
        settings: Any = {"Dense": [self.width], "Dropout": [0.5]}.get(name, [])
        is_subclass = self.chance(0.5)
        base = getattr(self.layers, name) if is_subclass else self.layers.Layer

        def call(layer: Any, x: Any) -> Any:
            return 2 * (base.call(layer, x) if is_subclass else x) + 1

        self.causes.append(f"`{name}`")
        own = type(name, (base,), {"call": call, "__module__": __name__})
        return self.perhaps_registered(own)(*settings * is_subclass)

    def own_sequential(self) -> Any:
        def call(model: Any, x: Any) -> Any:
            return 2 * self.api.Sequential.call(model, x)

        self.causes.append("`Sequential`")
        own = type("Sequential", (self.api.Sequential,), {"call": call, "__module__": __name__})
        return self.perhaps_registered(own)

    def perhaps_registered(self, own: Any) -> Any:
        return self.api.saving.register_keras_serializable()(own) if self.chance(0.3) else own

    def activation_layer(self) -> Any:
        rng, layers = self.rng, self.layers
        relu = {
            "max_value": rng.choice([None, 6.0, 0.5]),
            "negative_slope": rng.choice([0.0, 0.25, 1.5]),
            "threshold": 0.5 * self.chance(0.05),
        }
        makers: list[Callable[[], Any]] = [
            lambda: layers.ReLU(**relu),
            lambda: layers.LeakyReLU(rng.choice([0.01, 0.3, 2.0])),
            lambda: layers.ELU(rng.choice([0.5, 1.0, 2.0])),
            layers.PReLU,
        ]
        return rng.choice(makers)()

    def dense(self, name: str | None = None) -> Any:
        settings: dict[str, Any] = {
            "use_bias": self.chance(0.8),
            "trainable": self.chance(0.85),
            "name": name,
        }
        if self.is_keras3 and self.chance(0.05):
            settings["lora_rank"] = 1
        if self.chance(0.02):
            settings["dtype"] = "mixed_float16"
            self.causes.append("float16")
        return self.layers.Dense(self.width, self.activation(), **settings)

    def batch_normalization(self, axis: Any = -1) -> Any:
        renorm = {"renorm": True} if self.chance(0.15) else {}
        flags = {flag: self.chance(0.8) for flag in ["center", "scale", "trainable"]}
        return self.layers.BatchNormalization(axis, epsilon=self.rng.choice([1e-3, 0.1]), **flags, **renorm)

    def normalization(self) -> Any:
        invert = self.chance(0.3)
        if self.chance(0.5):
            return self.layers.Normalization(axis=self.rng.choice([-1, None]), invert=invert)
        return self.layers.Normalization(mean=self.numbers(), variance=self.numbers(0.5), invert=invert)

    def layer(self, depth: int) -> Any:
        rng, layers = self.rng, self.layers
        if self.reusable and self.chance(0.25):
            return rng.choice(self.reusable)
        makers: list[tuple[Callable[[], Any], float]] = [
            (self.dense, 8),
            (self.activation_layer, 2),
            (lambda: layers.Activation(self.activation()), 1),
            (self.batch_normalization, 2),
            (self.normalization, 1),
            (lambda: layers.Rescaling(rng.choice([0.5, self.numbers()]), rng.choice([1, self.numbers()])), 1),
            (lambda: rng.choice([layers.Dropout, layers.GaussianNoise, layers.GaussianDropout])(0.5), 1),
            (lambda: self.stack(depth + 1), 2 * (depth < 2)),
            (self.own_layer, 0.4),
            (lambda: rng.choice([layers.Masking, layers.Softmax, layers.LayerNormalization])(), 0.1),
        ]
        layer = rng.choices([make for make, _ in makers], [weight for _, weight in makers])[0]()
        self.reusable.append(layer)
        return layer

    def stack(self, depth: int) -> Any:
        # Models that were built apart often have a layer each of the same name.
        layers = [self.dense("hidden")] if self.chance(0.4) else []
        layers += [self.layer(depth) for _ in range(self.rng.randint(1, 3))]
        sequential = self.own_sequential() if self.chance(0.03) else self.api.Sequential
        model = sequential([self.api.Input((self.width,))] * self.chance(0.5) + [*dict.fromkeys(layers)])
        # Freezing changes the order in which `.h5` lists the weights.
        if self.chance(0.2):
            model.trainable = False
            layers[-1].trainable = self.chance(0.5)
        return model

    # Blocks of a functional model.

    def blocks(self, x: Any, count: int, depth: int) -> Any:
        kinds = [self.call, self.merge, self.arithmetic, self.spatial, self.nested]
        for block in self.rng.choices(kinds, [5, 1.5, 2, 1.5, 2 * (depth < 2)], k=count):
            x = block(x, depth)
        return x

    def call(self, x: Any, depth: int) -> Any:
        layer = self.layer(depth)
        is_random = isinstance(layer, self.layers.Dropout | self.layers.BatchNormalization | self.api.Model)
        return layer(x, training=self.chance(0.2)) if is_random and self.chance(0.2) else layer(x)

    def merge(self, x: Any, depth: int) -> Any:
        layers, other = self.layers, self.call(x, depth)
        if self.chance(0.25):
            return layers.Dense(self.width)(layers.Concatenate()([other, x]))
        merge = self.rng.choice(
            [layers.Add, layers.Subtract, layers.Average, layers.Maximum, layers.Minimum]
        )()
        if self.chance(0.25):
            rows = layers.Reshape((-1, self.width))(layers.Dense(self.width**2)(x))
            return layers.Dense(self.width)(layers.Flatten()(merge([other, rows])))
        return merge([other, x])

    def arithmetic(self, x: Any, depth: int) -> Any:
        ops, clip = (keras.ops, keras.ops.clip) if self.is_keras3 else (tf, tf.clip_by_value)
        vector = np.array(self.numbers(0.5), np.float32)
        lower, upper = self.rng.choice([(-1.0, 0.5), (-np.inf, 1.0), (0.0, np.inf), (1.0, -1.0)])
        operations: list[Callable[[], Any]] = [
            lambda: 2 * x - 0.5,
            lambda: 1.5 - x / vector,
            lambda: ops.subtract(vector, -x),
            lambda: ops.maximum(x, 0.25) + ops.minimum(-0.5, x),
            lambda: ops.multiply(self.numbers(), x),
            lambda: x * ops.sigmoid(x),
            lambda: ops.nn.leaky_relu(ops.tanh(x), 0.1),
            lambda: ops.nn.relu6(ops.nn.elu(x)),
            lambda: clip(x, lower, upper),
            lambda: clip(x, lower, upper) if self.is_keras3 else clip(x, self.call(x, depth), 0.5),
            lambda: self.layers.Dense(self.width)(
                (ops.concatenate if self.is_keras3 else tf.concat)([x, -x], 1)
            ),
        ]
        return self.rng.choice(operations)()

    def spatial(self, x: Any, _depth: int) -> Any:
        rng, layers, axes = self.rng, self.layers, self.rng.choice([1, 1, 2, 2, 3])
        shape = [rng.choice([3, 4]) if axes < 3 else 2 for _ in range(axes + 1)]
        x = layers.Reshape(shape)(layers.Dense(int(np.prod(shape)))(x))
        data_format = rng.choice(["channels_last", "channels_last", "channels_first"])
        window = {"padding": rng.choice(["valid", "same"]), "data_format": data_format}
        spread: Any = rng.choice([{}, {"strides": 2}, {"dilation_rate": 2, "padding": "same"}])
        spread |= {"padding": "causal"} if axes == 1 and self.chance(0.3) else {}
        spread |= {"groups": 2} if self.chance(0.15) else {}
        pool = f"{rng.choice(['Max', 'Average'])}Pooling{axes}D"
        makers: list[Callable[[], Any]] = [
            lambda: getattr(layers, f"Conv{axes}D")(2, 2, activation=self.activation(), **window | spread),
            lambda: getattr(layers, f"Conv{axes}D")(2, rng.randint(1, 2), use_bias=False, **window),
            lambda: getattr(layers, pool)(rng.choice([2, 3]), rng.choice([1, 2, None]), **window),
            lambda: self.batch_normalization(rng.choice([1, -1, -1 if self.is_keras3 else [1, 2]])),
            lambda: layers.Normalization(axis=rng.choice([1, -1, (2, 1)])),
            lambda: layers.PReLU(shared_axes=rng.choice([[1], [2], [1, 2]])),
            lambda: layers.Permute(rng.sample(range(1, axes + 2), axes + 1)),
            lambda: layers.Dense(2),
        ]
        for make in rng.choices(makers, [3, 1, 2, 1, 1, 1, 1, 1], k=rng.randint(1, 3)):
            x = make()(x)
        return layers.Dense(self.width)(layers.Flatten(data_format)(x))

    def nested(self, x: Any, depth: int) -> Any:
        """A functional model of two inputs and two outputs, which may be called twice."""
        names, keys = [self.name(), self.name()], [self.name(), self.name()]
        inputs = [self.api.Input((self.width,), name=name) for name in names]
        first, second = (self.blocks(part, self.rng.randint(1, 2), depth + 1) for part in inputs)
        pack, outputs = (
            self.packing(names),
            self.packing(keys)([self.layers.Subtract()([first, second]), second]),
        )
        if isinstance(outputs, dict) and self.chance(0.2):
            outputs = OrderedDict(outputs)
            self.causes.append("OrderedDict")
        model = self.api.Model(pack(inputs), outputs)
        for _ in range(self.rng.choice([1, 1, 2])):
            passed = [x, self.layers.Dense(self.width)(x)]
            y = model(dict(zip(names, passed, strict=True)) if self.chance(0.4) else pack(passed))
            a, b = (y[key] for key in keys) if isinstance(y, dict) else y
            x = self.rng.choice([a, b]) if self.chance(0.5) else self.layers.Subtract()([a, b])
        return x
