//! Fields, scan kernels, manifests and wire formats.
