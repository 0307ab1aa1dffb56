//! PyTorch models that are read from their structure.
