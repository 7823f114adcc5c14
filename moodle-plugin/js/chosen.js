// Tells the file picker of the file that callback.php has received. GNU GPL v3 or later.

Reflect.get(parent, "M").core_filepicker.select_file(JSON.parse(document.body.dataset.file ?? "{}"));
