"""The DeepGTAV wire protocol: messages, framing, samples and camera maths."""
