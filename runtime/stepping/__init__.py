"""Launch the generated kernels in the order that the manifest gives. No physics is written here."""
