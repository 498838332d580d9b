"""CKAN's action API, as far as the scripts for NESO's portal use it."""
