vim.filetype.add({ extension = { hf = "holdfast" } })
