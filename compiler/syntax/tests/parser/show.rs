//! Prints a tree as OCaml with every parenthesis written, so that a test can see its shape.

use dislang_syntax::ast::*;

fn each<T>(nodes: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    nodes.iter().map(show).collect::<Vec<_>>().join(separator)
}

fn maybe<T>(node: Option<T>, before: &str, show: impl Fn(T) -> String) -> String {
    node.map_or(String::new(), |node| format!("{before}{}", show(node)))
}

fn name(name: &Name) -> String {
    let is_word = name.text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '\'');
    let is_infix_word = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"].contains(&name.text);
    if is_word && !is_infix_word { name.text.into() } else { format!("( {} )", name.text) }
}

fn path(path: &Path) -> String {
    each(path.modules, "", |module| name(module) + ".") + &name(&path.name)
}

fn literal(literal: Literal) -> String {
    let text = match literal {
        Literal::Unit => "()".into(),
        Literal::Bool(value) => value.to_string(),
        Literal::Int(value) => value.to_string(),
        Literal::Int32(value) => format!("{value}l"),
        Literal::Int64(value) => format!("{value}L"),
        Literal::Float(value) => format!("{value:?}"),
        Literal::Char(value) => format!("'{}'", value.escape_ascii()),
        Literal::String(value) => format!("\"{}\"", value.escape_ascii()),
    };
    if text.starts_with('-') { format!("({text})") } else { text }
}

fn variable(variable: &Name) -> String {
    format!("'{}", variable.text)
}

fn label(label: &Label) -> String {
    format!("{}{}:", if label.is_optional { '?' } else { '~' }, label.name.text)
}

fn applied(arguments: &str, name: String) -> String {
    if arguments.is_empty() { name } else { format!("({arguments}) {name}") }
}

fn ty(node: &Type) -> String {
    match node.kind {
        TypeKind::Any => "_".into(),
        TypeKind::Var(name) => variable(&name),
        TypeKind::Named { arguments, path: named, stamps: [] } => {
            applied(&each(arguments, ", ", ty), path(named))
        }
        TypeKind::Named { arguments, path: named, stamps } => {
            applied(&each(arguments, ", ", ty), format!("{}[{}]", path(named), each(stamps, ", ", name)))
        }
        TypeKind::InModule { arguments, module: applied_to, path: named } => {
            applied(&each(arguments, ", ", ty), format!("{}.{}", module(applied_to), path(named)))
        }
        TypeKind::Tuple(parts) => format!("({})", each(parts, " * ", ty)),
        TypeKind::Arrow { label: written, param, runs_at, result } => {
            format!(
                "({}{} {}-> {})",
                maybe(written, "", label),
                ty(param),
                maybe(runs_at, "-[", |stamp| name(stamp) + "]"),
                ty(result)
            )
        }
        TypeKind::Alias(inner, alias) => format!("({} as {})", ty(inner), variable(alias)),
        TypeKind::Poly(variables, body) => format!("{}. {}", each(variables, " ", variable), ty(body)),
        TypeKind::Local(names, body) => format!("type {}. {}", each(names, " ", name), ty(body)),
        TypeKind::At(inner, stamp) => format!("({}@{})", ty(inner), stamp.text),
        TypeKind::Lambda(stamp, body) => format!("(fun {} -> {})", stamp.text, ty(body)),
        TypeKind::Forall { stamps, graph, body } => {
            let graph = each(graph, ", ", |(earlier, later)| format!("{} <= {}", earlier.text, later.text));
            format!("(forall {} {{{graph}}}. {})", each(stamps, " ", name), ty(body))
        }
        TypeKind::Error => "?".into(),
    }
}

fn fields<T>(fields: &[Field<T>], show: fn(&T) -> String) -> String {
    each(fields, "; ", |field| format!("{} = {}", path(&field.label), show(&field.value)))
}

fn constructed<T>(constructor: &Path, argument: Option<&T>, show: fn(&T) -> String) -> String {
    argument.map_or(path(constructor), |argument| format!("({} {})", path(constructor), show(argument)))
}

fn pattern(node: &Pattern) -> String {
    use PatternKind::*;
    match node.kind {
        Any => "_".into(),
        Var(bound) => name(&bound),
        Literal(value) => literal(value),
        Range(first, last) => format!("'{}' .. '{}'", first.escape_ascii(), last.escape_ascii()),
        Construct(constructor, argument) => constructed(constructor, argument, pattern),
        Tuple(parts) => format!("({})", each(parts, ", ", pattern)),
        List(parts) => format!("[{}]", each(parts, "; ", pattern)),
        Array(parts) => format!("[|{}|]", each(parts, "; ", pattern)),
        Record(parts) => format!("{{{}}}", fields(parts, pattern)),
        Or(parts) => format!("({})", each(parts, " | ", pattern)),
        Alias(inner, alias) => format!("({} as {})", pattern(inner), name(alias)),
        Constraint(inner, wanted) => format!("({} : {})", pattern(inner), ty(wanted)),
        Lazy(inner) => format!("(lazy {})", pattern(inner)),
        Exception(inner) => format!("(exception {})", pattern(inner)),
        Labelled(name, inner, default) => {
            format!("{}({}{})", label(name), pattern(inner), maybe(default, " = ", expr))
        }
        Open(module, inner) => format!("{}.({})", path(module), pattern(inner)),
        Error => "?".into(),
    }
}

fn cases(cases: &[Case]) -> String {
    each(cases, " | ", |case| {
        format!("{}{} -> {}", pattern(&case.pattern), maybe(case.guard, " when ", expr), expr(&case.body))
    })
}

fn bindings(group: &Bindings) -> String {
    let shown =
        each(group.bindings, " and ", |one| format!("{} = {}", pattern(&one.pattern), expr(&one.value)));
    format!("let {}{shown}", if group.is_recursive { "rec " } else { "" })
}

fn element(brackets: Brackets, array: &Expr, index: &Expr) -> String {
    match brackets {
        Brackets::Round => format!("{}.({})", expr(array), expr(index)),
        Brackets::Square => format!("{}.[{}]", expr(array), expr(index)),
    }
}

fn expr(node: &Expr) -> String {
    use ExprKind::*;
    let inside = match node.kind {
        Literal(value) => return literal(value),
        Var(named) => return path(named),
        Construct(constructor, argument) => return constructed(constructor, argument, expr),
        List(parts) => return format!("[{}]", each(parts, "; ", expr)),
        Array(parts) => return format!("[|{}|]", each(parts, "; ", expr)),
        Record(base, parts) => {
            return format!("{{{}{}}}", maybe(base, "", |base| expr(base) + " with "), fields(parts, expr));
        }
        Labelled(name, value) => return label(name) + &expr(value),
        Error => return "?".into(),
        Apply(function, arguments) => format!("{} {}", expr(function), each(arguments, " ", expr)),
        PaperPar(form) => format!("PAR {}", each(&form.branches, " ", expr)),
        Fun(parameters, body) => format!("fun {} -> {}", each(parameters, " ", pattern), expr(body)),
        Function(arms) => format!("function {}", cases(arms)),
        NewTypes(names, body) => format!("fun (type {}) -> {}", each(names, " ", name), expr(body)),
        Let(group, body) => format!("{} in {}", bindings(group), expr(body)),
        LetItem(local, body) => format!("let {} in {}", item(local), expr(body)),
        Match(subject, arms) => format!("match {} with {}", expr(subject), cases(arms)),
        Try(body, arms) => format!("try {} with {}", expr(body), cases(arms)),
        If(test, yes, no) => format!("if {} then {}{}", expr(test), expr(yes), maybe(no, " else ", expr)),
        Sequence(steps) => each(steps, "; ", expr),
        While(test, body) => format!("while {} do {} done", expr(test), expr(body)),
        For(header) => {
            let direction = if header.is_downward { "downto" } else { "to" };
            let (first, last, body) = (expr(&header.first), expr(&header.last), expr(&header.body));
            format!("for {} = {first} {direction} {last} do {body} done", pattern(&header.index))
        }
        Lazy(delayed) => format!("lazy {}", expr(delayed)),
        Coerce(inner, target) => format!("{} :> {}", expr(inner), ty(target)),
        Assert(test) => format!("assert {}", expr(test)),
        Tuple(parts) => each(parts, ", ", expr),
        Field(record, label) => format!("{}.{}", expr(record), path(label)),
        SetField(record, label, value) => format!("{}.{} <- {}", expr(record), path(label), expr(value)),
        Index(brackets, array, index) => element(brackets, array, index),
        SetIndex(brackets, array, index, value) => {
            format!("{} <- {}", element(brackets, array, index), expr(value))
        }
        Constraint(inner, wanted) => format!("{} : {}", expr(inner), ty(wanted)),
    };
    format!("({inside})")
}

fn constructor(declared: &Constructor) -> String {
    let of = if declared.arguments.is_empty() { "" } else { " of " };
    name(&declared.name) + of + &each(declared.arguments, " * ", ty)
}

fn declaration(declared: &TypeDeclaration) -> String {
    let field = |field: &FieldDeclaration| {
        format!("{}{} : {}", if field.is_mutable { "mutable " } else { "" }, field.name.text, ty(&field.ty))
    };
    let definition = match declared.definition {
        TypeDefinition::None => String::new(),
        TypeDefinition::Variant(cases) => format!(" = {}", each(cases, " | ", constructor)),
        TypeDefinition::Record(fields) => format!(" = {{{}}}", each(fields, "; ", field)),
    };
    let head = applied(&each(declared.params, ", ", variable), name(&declared.name));
    let private = if declared.is_private { "private " } else { "" };
    format!("{private}{head}{}{definition}", maybe(declared.manifest, " = ", ty))
}

fn functor(parameter: Option<&Parameter>, body: String) -> String {
    let parameter = maybe(parameter, "", |it| format!("{} : {}", it.name.text, signature(&it.signature)));
    format!("(functor ({parameter}) -> {body})")
}

fn module(node: &ModuleExpr) -> String {
    match node.kind {
        ModuleKind::Path(named) => path(named),
        ModuleKind::Struct(inner) => format!("struct {} end", items(inner)),
        ModuleKind::Functor(parameter, body) => functor(parameter, module(body)),
        ModuleKind::Apply(callee, argument) => format!("{}({})", module(callee), maybe(argument, "", module)),
        ModuleKind::Constraint(inner, wanted) => format!("({} : {})", module(inner), signature(wanted)),
        ModuleKind::Error => "?".into(),
    }
}

fn signature(node: &Signature) -> String {
    match node.kind {
        SignatureKind::Path(named) => path(named),
        SignatureKind::Items(inner) => format!("sig {} end", items(inner)),
        SignatureKind::Functor(parameter, result) => functor(parameter, signature(result)),
        SignatureKind::With(inner, refinement) => {
            let new = match &refinement.replacement {
                Replacement::Type(declared) => maybe(declared.manifest, "", ty),
                Replacement::Module(other) => module(other),
            };
            let sign = if refinement.removes { ":=" } else { "=" };
            format!("({} with {} {sign} {new})", signature(inner), path(&refinement.path))
        }
        SignatureKind::TypeOf(inner) => format!("(module type of {})", module(inner)),
        SignatureKind::Error => "?".into(),
    }
}

fn item(node: &Item) -> String {
    match node.kind {
        ItemKind::Let(group) => bindings(&group),
        ItemKind::Expr(step) => expr(&step),
        ItemKind::Types { is_recursive, declarations } => {
            format!(
                "type {}{}",
                if is_recursive { "" } else { "nonrec " },
                each(declarations, " and ", declaration)
            )
        }
        ItemKind::Exception(declared) => format!("exception {}", constructor(declared)),
        ItemKind::ExceptionAlias(alias, original) => format!("exception {} = {}", alias.text, path(original)),
        ItemKind::External(declared) => {
            format!(
                "external {} : {} = {:?}",
                name(&declared.name),
                ty(&declared.ty),
                declared.primitive.text
            )
        }
        ItemKind::Module(declared) => format!("module {} = {}", declared.name.text, module(&declared.body)),
        ItemKind::Open(body) => format!("open {}", module(&body)),
        ItemKind::Include(body) => format!("include {}", module(&body)),
        ItemKind::ModuleType(it) => format!("module type {} = {}", it.name.text, signature(&it.signature)),
        ItemKind::Val(it) => format!("val {} : {}", name(&it.name), ty(&it.ty)),
        ItemKind::DeclaredModule(it) => format!("module {} : {}", it.name.text, signature(&it.signature)),
        ItemKind::IncludeSignature(included) => format!("include {}", signature(&included)),
        ItemKind::Substitution(inner) => format!("substitute {}", item(inner)),
        ItemKind::Error => "?".into(),
    }
}

pub fn items(nodes: &[Item]) -> String {
    each(nodes, ";; ", item)
}
