vim.bo.commentstring = "// %s"
vim.bo.expandtab = true
vim.bo.shiftwidth = 2
vim.bo.smartindent = true
vim.lsp.inlay_hint.enable(true, { bufnr = 0 })
