//! Completes an OpenAPI description, so that a client can be generated from it.

use blindsum_core::protocol::BINARY;
use utoipa::openapi::{
    Content, ContentBuilder, KnownFormat, ObjectBuilder, OpenApi, Ref, RefOr, ResponseBuilder,
    SchemaFormat, Type,
    path::Operation,
    security::{Http, HttpAuthScheme, SecurityScheme},
};

use super::error::PROBLEM;

/// Adds what holds for every operation.
pub fn complete(mut description: OpenApi) -> OpenApi {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    description.components.get_or_insert_default().add_security_scheme("token", bearer);
    let problem = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let refusal = ResponseBuilder::new()
        .description("Why not, and the remedy")
        .content(PROBLEM, problem)
        .build();
    for (path, mut item) in std::mem::take(&mut description.paths.paths) {
        let operations = [&mut item.get, &mut item.post, &mut item.put, &mut item.delete];
        for operation in operations.into_iter().flatten() {
            describe_raw_bodies(operation);
            operation.responses.responses.insert("default".into(), refusal.clone().into());
        }
        // OpenAPI has no mark for a parameter that may hold slashes.
        description.paths.paths.insert(path.replace("{*", "{"), item);
    }
    description
}

/// Gives bodies of bytes or of text a schema. Generators leave out a route whose body has none.
fn describe_raw_bodies(operation: &mut Operation) {
    if let Some(RefOr::T(body)) = &mut operation.request_body {
        body.content.iter_mut().for_each(describe_raw);
        // For a required body of several types, openapi-python-client 0.29 writes a module that
        // cannot be imported.
        if body.content.len() > 1 {
            body.required = None;
        }
    }
    for response in operation.responses.responses.values_mut() {
        if let RefOr::T(response) = response {
            response.content.iter_mut().for_each(describe_raw);
        }
    }
}

fn describe_raw((media_type, content): (&String, &mut RefOr<Content>)) {
    let RefOr::T(content) = content else { return };
    let format = (media_type == BINARY).then_some(SchemaFormat::KnownFormat(KnownFormat::Binary));
    let string = ObjectBuilder::new().schema_type(Type::String).format(format);
    content.schema.get_or_insert(string.into());
}
