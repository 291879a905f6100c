//! The types of the snapshot format, apart from those that ogo works with.

/// Defines what a file holds for each of these types, and makes the type read and write itself that way.
///
/// The names here are those in the file, so renaming a field elsewhere is an error here, not a new format. Released
/// files must go on opening: a renamed field or variant keeps its old name through `#[serde(rename)]`, and a new field
/// needs `#[serde(default)]` and a new version of the format.
macro_rules! stored {
    ($($kind:ident $name:ident $(<$parameter:ident>)? { $($body:tt)* })*) => {$(
        const _: () = {
            use $name as InMemory;

            #[derive(serde::Serialize, serde::Deserialize)]
            #[serde(remote = "InMemory")]
            $kind Stored $(<$parameter>)? { $($body)* }

            impl $(<$parameter: serde::Serialize>)? serde::Serialize for $name $(<$parameter>)? {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    Stored::serialize(self, serializer)
                }
            }

            impl<'de $(, $parameter: serde::Deserialize<'de>)?> serde::Deserialize<'de> for $name $(<$parameter>)? {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    Stored::deserialize(deserializer)
                }
            }
        };
    )*};
}

pub(crate) use stored;
