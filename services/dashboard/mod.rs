//! The operator's pages.

use crate::replica::api::Routes;

pub fn routes() -> Routes {
    Routes::new()
}
