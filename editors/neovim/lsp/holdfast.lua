---@type vim.lsp.Config
return { cmd = { "holdfast", "lsp" }, filetypes = { "holdfast" }, root_markers = { ".git" } }
