"""Reading and writing users' files safely: outputs, text files and takes."""
