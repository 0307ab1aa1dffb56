"""Files from Keras 3, from Keras 2 (the package `tf_keras`) and from tf2onnx."""

from typing import Any

import h5py
import keras
import numpy as np
import onnx
import tensorflow as tf
import tf2onnx
import tf_keras

from manifest import FOLDER, Manifest

manifest = Manifest("keras")
rng = np.random.default_rng(0)


class Rescaling(keras.layers.Layer):
    """A layer of one's own, under a name that Keras also uses."""

    def call(self, x: Any) -> Any:
        return x * x


def randomised(model: Any) -> Any:
    for weight in model.weights:
        least = 0.5 if "variance" in weight.name else -1
        weight.assign(rng.uniform(least, 1, weight.shape).astype(weight.numpy().dtype))
    for layer in model.layers:
        # Normalization keeps a copy of its weights.
        getattr(layer, "finalize_state", list)()
    return model


def chain(api: Any) -> Any:
    layers = [api.layers.Dense(3, "relu"), api.layers.Dense(3, "relu", use_bias=False), api.layers.Dense(2)]
    return randomised(api.Sequential([api.Input((2,)), *layers]))


def branches(api: Any, scaling: Any) -> Any:
    layers, state = api.layers, api.Input((4, 2))
    x = layers.Flatten()(layers.Conv1D(2, 3, strides=2, padding="same")(scaling(state)))
    hidden = layers.LeakyReLU(0.125)(layers.BatchNormalization()(layers.Dense(4)(x)))
    block = api.Sequential([layers.Dense(4, "swish"), layers.Dropout(0.5), layers.ELU(0.5)])
    both = layers.Concatenate()([layers.Add()([hidden, block(hidden)]), layers.ReLU(max_value=1.0)(x)])
    return randomised(api.Model(state, layers.Dense(2, "tanh")(both) * 2.0 - 0.5))


def expect(file: str, model: Any) -> None:
    manifest.expect(file, model, (1, *model.input_shape[1:]))


def export(file: str, model: Any) -> None:
    signature = [tf.TensorSpec(model.input_shape, name="x")]
    proto, _ = tf2onnx.convert.from_function(tf.function(lambda x: model(x)), signature)
    onnx.save(proto, FOLDER / file)
    expect(file, model)


def save(version: str, api: Any) -> None:
    model = branches(api, api.layers.Normalization())
    for file in [f"{version}.keras", f"{version}.h5"]:
        model.save(FOLDER / file)
        expect(file, model)
    model.save_weights(FOLDER / f"{version}_described.weights.h5")
    (FOLDER / f"{version}_described.json").write_text(model.to_json())
    expect(f"{version}_described.weights.h5", model)
    export(f"{version}.onnx", branches(api, api.layers.Rescaling(0.3, 1)))

    model = chain(api)
    model.save_weights(FOLDER / f"{version}_chain.weights.h5")
    expect(f"{version}_chain.weights.h5", model)


# Models of one number, whose layers multiply by different primes. The output shows which weights were used.


def gain(api: Any, factor: float, name: str | None, activation: Any = None) -> Any:
    initializer = api.initializers.Constant(factor)
    return api.layers.Dense(1, activation, use_bias=False, kernel_initializer=initializer, name=name)


def stack(api: Any, *layers: Any, name: str | None = None) -> Any:
    return api.Sequential([api.Input((1,)), *layers], name=name)


def leaky_relu(x: Any) -> Any:
    """A function of one's own, under a name that Keras also uses."""
    return tf.maximum(x, 0.01 * x)


def own_dense(api: Any) -> Any:
    class Dense(api.layers.Dense):  # type: ignore[name-defined]
        def call(self, x: Any) -> Any:
            return 2 * super().call(x)

    return stack(api, Dense(1))


def shared(api: Any) -> Any:
    """`both` is stored once, though two models list it, and two other layers have the same name."""
    x, both = api.Input((1,)), gain(api, 2, "both")
    first = stack(api, both, gain(api, 3, "hidden"), name="first")
    second = stack(api, gain(api, 5, "hidden"), name="second")
    return api.Model(x, gain(api, 7, "last")(second(first(both(x)))))


def frozen(is_outer_frozen: bool) -> Any:
    """`.h5` lists the weights of two layers of one name in an order that depends on what is frozen."""
    early, late = gain(keras, -2, "hidden", "relu"), gain(keras, 3, "hidden")
    outer = keras.Sequential([keras.Sequential([early]), keras.Sequential([late])])
    model = stack(keras, outer)
    outer.trainable = not is_outer_frozen
    early.trainable, late.trainable = False, True
    return model


def called_by_name(api: Any) -> Any:
    """The nested model's inputs and outputs are in another order than their names, and it is called twice."""
    z, a, x = api.Input((1,), name="z"), api.Input((1,), name="a"), api.Input((1,))
    inner = api.Model(
        [z, a], {"y": api.layers.Subtract()([gain(api, 5, "five")(z), a]), "b": gain(api, 7, "seven")(a)}
    )
    once = inner({"a": x, "z": gain(api, 2, "two")(x)})
    return api.Model(x, inner({"z": once["y"], "a": once["b"]})["y"])


def heads() -> Any:
    x = keras.Input((1,))
    trunk = gain(keras, 2, "trunk")(x)
    action = keras.layers.Rescaling(3.0, name="scaling")(trunk)
    model = keras.Model(x, [action, gain(keras, 5, "value")(trunk)])
    model.log_std = model.add_weight(shape=(1,), name="log_std")
    return model


def subclassed(names: list[str | None]) -> Any:
    """Keras stores an attribute that sorts before `layers` by its name, and a later one under `layers`."""

    class Policy(keras.Model):
        def __init__(self) -> None:
            super().__init__()
            self.trunk, self.head = gain(keras, 2, names[0]), gain(keras, -3, names[1])
            self.log_std = self.add_weight(shape=(1,), name="log_std")

        def call(self, x: Any) -> Any:
            return self.head(keras.ops.relu(self.trunk(x)))

    model = Policy()
    model(np.ones((1, 1)))
    return model


def applied(api: Any, function: Any) -> Any:
    x = api.Input((1,))
    return api.Model(x, function(x))


def save_oversized(file: str) -> None:
    """Kernels with a shape but no data, behind one of integers, which is refused if it is ever loaded."""
    with h5py.File(FOLDER / file, "w") as weights:
        weights["layers/dense/vars/0"] = np.ones((1, 1), np.int8)
        for number, shape in enumerate([(1, 4096), (4096, 4096), (4096, 4096)], 1):
            weights.create_dataset(f"layers/dense_{number}/vars/0", shape, np.float32)


def save_awkward() -> None:
    """The files that `../keras.rs` reads."""
    readable = {
        "keras2_shared.keras": shared(tf_keras),
        "keras3_shared.keras": shared(keras),
        "keras3_shared.h5": shared(keras),
        "keras3_frozen_layer.h5": frozen(is_outer_frozen=False),
        "keras3_frozen_model.h5": frozen(is_outer_frozen=True),
        "keras2_by_name.h5": called_by_name(tf_keras),
        "keras3_by_name.keras": called_by_name(keras),
        "keras2_crossed.h5": applied(tf_keras, lambda x: tf.clip_by_value(x, 6.0, -1.0)),
    }
    others = {
        "keras2_own_function.h5": stack(tf_keras, gain(tf_keras, 1, "hidden", leaky_relu)),
        "keras3_own_function.keras": stack(keras, gain(keras, 1, "hidden", leaky_relu)),
        "keras2_own_dense.h5": own_dense(tf_keras),
        "keras2_own_dense.keras": own_dense(tf_keras),
        "keras3_own_class.h5": stack(keras, Rescaling()),
        "keras3_crossed.keras": applied(keras, lambda x: keras.ops.clip(x, 6.0, -1.0)),
        "keras3_heads.keras": heads(),
    }
    for file, model in (readable | others).items():
        model.save(FOLDER / file)
    for file, model in readable.items():
        expect(file, model)

    model = subclassed(["dense_8", "dense_9"])
    model.save_weights(FOLDER / "keras3_subclass.weights.h5")
    manifest.expect("keras3_subclass.weights.h5", model, (1, 1))
    subclassed(["trunk", "head"]).save_weights(FOLDER / "keras3_unordered.weights.h5")

    model = applied(keras, gain(keras, 2, "hidden"))
    model.save_weights(FOLDER / "keras3_gain.weights.h5")
    (FOLDER / "keras3_gain.json").write_text(model.to_json())
    save_oversized("keras3_oversized.weights.h5")


if __name__ == "__main__":
    save("keras2", tf_keras)
    save("keras3", keras)
    keras.Sequential([keras.Input((2,)), keras.layers.Softmax(name="choice")]).save(FOLDER / "softmax.keras")
    manifest.refuse("softmax.keras", "layer `choice` (Softmax): the layer Softmax is not supported")
    keras.Sequential([keras.Input((2,)), Rescaling()]).save(FOLDER / "custom.keras")
    manifest.refuse("custom.keras", "the class Rescaling is not one of Keras's")
    save_awkward()
    manifest.save()
