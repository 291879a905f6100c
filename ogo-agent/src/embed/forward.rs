//! For graphs that differ from another in a few methods.

/// Inside an `impl Graph`, passes the named methods on to a field. `unfiltered` stands for all the methods whose
/// answers do not depend on which nodes there are.
macro_rules! forward {
    ($field:ident: $($method:ident),+) => { $(forward!(@$method $field);)+ };
    (@unfiltered $field:ident) => {
        forward!(@fn $field
            node_bound() -> u32;
            relationship_bound() -> u32;
            label_id(spelling: &str) -> Option<ogo_query::graph::LabelId>;
            type_id(name: &str) -> Option<ogo_query::graph::TypeId>;
            key_id(name: &str) -> Option<ogo_query::graph::KeyId>;
            has_label(node: ogo_query::NodeId, label: ogo_query::graph::LabelId) -> bool;
            labels(node: ogo_query::NodeId) -> Vec<std::sync::Arc<str>>;
            has_incoming_index() -> bool;
            ends(relationship: ogo_query::RelationshipId) -> (ogo_query::NodeId, ogo_query::NodeId);
            type_name(relationship: ogo_query::RelationshipId) -> std::sync::Arc<str>;
            property(entity: ogo_query::graph::Entity, key: ogo_query::graph::KeyId) -> ogo_query::Value;
            has_long_lists() -> bool;
            list_len(entity: ogo_query::graph::Entity, key: ogo_query::graph::KeyId) -> Option<usize>;
            properties(entity: ogo_query::graph::Entity) -> ogo_query::graph::Properties;
            keys(entity: ogo_query::graph::Entity) -> Vec<std::sync::Arc<str>>;
            preview(entity: ogo_query::graph::Entity) -> Vec<(std::sync::Arc<str>, ogo_query::internal::Preview)>;
            can_read(entity: ogo_query::graph::Entity) -> bool;
            same_type(node: ogo_query::NodeId, example: ogo_query::NodeId) -> bool;
            collections() -> Option<&dyn ogo_query::internal::Collections>;
            schema() -> Option<&dyn ogo_query::internal::Schema>;
        );
    };
    (@scans $field:ident) => {
        forward!(@fn $field
            node_count() -> usize;
            relationship_count() -> usize;
            contains(entity: ogo_query::graph::Entity) -> bool;
            label_count(label: ogo_query::graph::LabelId) -> usize;
            nodes_with_label(label: ogo_query::graph::LabelId) -> std::borrow::Cow<'_, [ogo_query::NodeId]>;
            find_nodes(label: ogo_query::graph::LabelId, key: ogo_query::graph::KeyId, value: &ogo_query::Value)
                -> Option<Vec<ogo_query::NodeId>>;
        );
    };
    (@hops $field:ident) => {
        forward!(@fn $field hops(
            node: ogo_query::NodeId,
            direction: ogo_query::graph::Direction,
            types: &[ogo_query::graph::TypeId],
            out: &mut Vec<ogo_query::graph::Hop>
        ););
    };
    (@extensions $field:ident) => {
        forward!(@fn $field extensions() -> Option<&dyn ogo_query::graph::Extensions>;);
    };
    (@fn $field:ident $($method:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)+) => {$(
        fn $method(&self, $($argument: $type),*) $(-> $result)? {
            self.$field.$method($($argument),*)
        }
    )+};
}

pub(super) use forward;
