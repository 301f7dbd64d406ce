" Highlighting for Holdfast.
if exists("b:current_syntax")
  finish
endif

syntax keyword holdfastConstraint always once during watch when
syntax keyword holdfastStatement break catch continue else for if import return throw try while
syntax keyword holdfastOperator and in not or
syntax keyword holdfastDeclaration class fn let var
syntax keyword holdfastConstant false nil true self super

" These are names too, so each is coloured only before what can follow the keyword.
syntax match holdfastDeclaration /\v<(constraint|extends|input)\ze\s+%(%(and|or|in|for|if)>)@!\K/
syntax match holdfastConstraint /\v<(solve)\ze\s+for>/
syntax match holdfastStatement /\v<(from)\ze\s*"/
syntax match holdfastConstraint /\v<(fewest_unmet|init|least_squares|weighted_sum|worst_case)\ze\s*\{/
syntax match holdfastConstraint /\v<(priority)\ze\s*\(/
syntax match holdfastConstraint /\v<(maximize|medium|minimize|stay|strong|weak|weight|within)\ze\s+%(%(and|or|in)>)@!%(\k|[([{"]|-\S)/

syntax match holdfastMember /\v\.@1<!\.\K\k*/
syntax match holdfastNumber /\v<%(0[xX][0-9a-fA-F_]+|\d[0-9_]*%(\.\d[0-9_]*)?%([eE][+-]?\d+)?)>/
syntax match holdfastEscape /\v\\%(u\{\x+\}|.)/ contained
syntax region holdfastInterpolation matchgroup=holdfastEscape start=/{/ end=/}/ oneline contained contains=TOP
syntax region holdfastString start=/"/ end=/"\|$/ contains=holdfastEscape,holdfastInterpolation
syntax match holdfastComment "//.*\|\%^#!.*" contains=@Spell
syntax region holdfastComment start="/\*" end="\*/" contains=@Spell

highlight default link holdfastConstraint Keyword
highlight default link holdfastStatement Statement
highlight default link holdfastOperator Keyword
highlight default link holdfastDeclaration StorageClass
highlight default link holdfastConstant Constant
highlight default link holdfastNumber Number
highlight default link holdfastEscape Special
highlight default link holdfastString String
highlight default link holdfastComment Comment

let b:current_syntax = "holdfast"
