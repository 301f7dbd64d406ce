//! The Holdfast virtual machine.
