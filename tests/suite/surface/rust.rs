//! The public Rust API, read from the source.

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

use quote::ToTokens;
use syn::{Attribute, Fields, Ident, ImplItem, Item, ItemImpl, TraitItem, Visibility};

struct Crate {
    items: Vec<(PathBuf, Item)>,
    exported: HashSet<String>,
}

/// A line for each item, field, variant, method and implemented trait.
pub fn api() -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let items = items_under(&root);
    let exports = items.iter().filter_map(|(path, item)| match item {
        Item::Use(export) if *path == root.join("lib.rs") => Some(words(&export.tree)),
        _ => None,
    });
    let all = Crate { exported: exports.flatten().collect(), items };
    all.items.iter().flat_map(|(path, item)| all.describe(path, item)).collect()
}

fn items_under(path: &Path) -> Vec<(PathBuf, Item)> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries.flat_map(|entry| items_under(&entry.unwrap().path())).collect();
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let file = syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap();
    file.items.into_iter().map(|item| (path.to_owned(), item)).collect()
}

fn text(tokens: &impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string();
    for sign in ["::", "<", "&", "("] {
        text = text.replace(&format!("{sign} "), sign);
    }
    for sign in [":", "<", ">", ",", "(", ";"] {
        text = text.replace(&format!(" {sign}"), sign);
    }
    text.replace(",)", ")")
        .replace(",(", ", (")
        .replace("->(", "-> (")
        .replace("(mut self,", "(self,")
}

fn words(tokens: &impl ToTokens) -> Vec<String> {
    text(tokens).split(|c: char| !c.is_alphanumeric() && c != '_').map(String::from).collect()
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn declared(item: &Item) -> Option<(&Ident, &Visibility)> {
    match item {
        Item::Struct(item) => Some((&item.ident, &item.vis)),
        Item::Enum(item) => Some((&item.ident, &item.vis)),
        Item::Trait(item) => Some((&item.ident, &item.vis)),
        Item::Type(item) => Some((&item.ident, &item.vis)),
        Item::Fn(item) => Some((&item.sig.ident, &item.vis)),
        _ => None,
    }
}

/// The heading of a type, and what it derives.
fn heading(kind: &str, name: &Ident, attributes: &[Attribute]) -> Vec<String> {
    let named = |wanted| attributes.iter().filter(move |it| it.path().is_ident(wanted));
    let is_open = named("non_exhaustive").next().is_some();
    let derived = named("derive").flat_map(|it| words(&it.meta).into_iter().skip(1));
    let derived = derived.filter(|word| !word.is_empty()).map(|it| format!("{name}: impl {it}"));
    derived.chain([format!("{name}: {kind}{}", if is_open { ", open" } else { "" })]).collect()
}

fn types(fields: &Fields) -> String {
    let types: Vec<_> = fields.iter().map(|field| text(&field.ty)).collect();
    if types.is_empty() { String::new() } else { format!("({})", types.join(", ")) }
}

impl Crate {
    /// Whether `name`, written in the file at `path`, can be named from outside. Of several types
    /// of one name, the nearest is meant.
    fn is_visible(&self, name: &str, path: &Path) -> bool {
        let candidates = self.items.iter().filter_map(|(home, item)| {
            let (_, visibility) = declared(item).filter(|(own, _)| *own == name)?;
            let is_exported = is_public(visibility) && self.exported.contains(name);
            let nearness = home.iter().zip(path).take_while(|(a, b)| a == b).count();
            let is_local = matches!(visibility, Visibility::Inherited) && home != path;
            (!is_local).then_some((nearness, !is_exported))
        });
        candidates.max().is_none_or(|(_, is_hidden)| !is_hidden)
    }

    fn describe(&self, path: &Path, item: &Item) -> Vec<String> {
        if let Item::Impl(block) = item {
            return self.describe_impl(path, block);
        }
        let Some((name, _)) = declared(item).filter(|(name, visibility)| {
            is_public(visibility) && self.exported.contains(&text(name))
        }) else {
            return Vec::new();
        };
        let (heading, members): (_, Vec<_>) = match item {
            Item::Struct(item) => {
                let fields = item.fields.iter().filter(|field| is_public(&field.vis));
                let fields =
                    fields.map(|it| format!("field {}: {}", text(&it.ident), text(&it.ty)));
                (heading("struct", name, &item.attrs), fields.collect())
            }
            Item::Enum(item) => {
                let variants = item.variants.iter();
                let variants =
                    variants.map(|it| format!("variant {}{}", it.ident, types(&it.fields)));
                (heading("enum", name, &item.attrs), variants.collect())
            }
            Item::Trait(item) => {
                let methods = item.items.iter().filter_map(|member| match member {
                    TraitItem::Fn(it) if it.default.is_none() => Some(text(&it.sig) + ";"),
                    TraitItem::Fn(it) => Some(text(&it.sig)),
                    _ => None,
                });
                (heading("trait", name, &item.attrs), methods.collect())
            }
            Item::Type(item) => (Vec::new(), vec![format!("type = {}", text(&item.ty))]),
            Item::Fn(item) => (vec![text(&item.sig)], Vec::new()),
            _ => Default::default(),
        };
        heading
            .into_iter()
            .chain(members.iter().map(|member| format!("{name}: {member}")))
            .collect()
    }

    fn describe_impl(&self, path: &Path, block: &ItemImpl) -> Vec<String> {
        let implemented = block.trait_.as_ref().map(|(name, _)| name);
        let (owner, mentioned) =
            (text(&block.self_ty), [words(&block.self_ty), words(&implemented)]);
        let names =
            || mentioned.iter().flatten().filter(|word| word.starts_with(char::is_uppercase));
        if !names().any(|name| self.exported.contains(name))
            || !names().all(|name| self.is_visible(name, path))
        {
            return Vec::new();
        } else if let Some(implemented) = implemented {
            return vec![format!("{owner}: impl {}", text(implemented))];
        }
        let members = block.items.iter().filter_map(|member| match member {
            ImplItem::Fn(it) if is_public(&it.vis) => Some(text(&it.sig)),
            ImplItem::Const(it) if is_public(&it.vis) => Some(format!("const {}", it.ident)),
            _ => None,
        });
        members.map(|member| format!("{owner}: {member}")).collect()
    }
}
