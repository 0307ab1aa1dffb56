//! Controllers as their exporters wrote them.
