"""Keras models that learn from recorded drives, one folder each, and the training loop that they share."""

import os

from deepgtav.errors import require_extra

require_extra("agents", "Training or running a model", "keras", "tensorboard")
# TensorFlow reads these as it loads. Left alone, it reports on every start that it found no GPU. oneDNN trains a third
# faster, but it announces itself whatever the log level, and on some processors takes 0.3 s for a single frame.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
