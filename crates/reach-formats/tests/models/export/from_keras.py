"""Files from Keras 3, from Keras 2 (the package `tf_keras`) and from tf2onnx."""

from typing import Any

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


if __name__ == "__main__":
    save("keras2", tf_keras)
    save("keras3", keras)
    keras.Sequential([keras.Input((2,)), keras.layers.Softmax(name="choice")]).save(FOLDER / "softmax.keras")
    manifest.refuse("softmax.keras", "layer `choice` (Softmax): the layer Softmax is not supported")
    keras.Sequential([keras.Input((2,)), Rescaling()]).save(FOLDER / "custom.keras")
    manifest.refuse("custom.keras", "the class Rescaling is not one of Keras's")
    manifest.save()
