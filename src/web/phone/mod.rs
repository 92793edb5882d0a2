//! The listener for phones. It is apart from the kiosk's, and has no route but those that casting needs.

mod casting;
mod certificate;
mod gate;
pub mod oversight;
mod roster;
mod secure;

pub use roster::{Phones, invitation, origin};

use super::{MAX_BODY_BYTES, RETRY, access, assets, connections::Connections, listening_trouble, refusal::Refusal};
use crate::{config::Phone, ground::task::Task, stores::phone_store::Register};
use axum::{
    Router,
    extract::DefaultBodyLimit,
    middleware::from_fn,
    response::Html,
    routing::{get, post},
};
use certificate::Identity;
use gate::Peer;
use secure::Secure;
use std::{sync::Arc, time::Duration};

const SUBJECT: &str = "phones";
/// Each phone keeps one open, and opens up to six while its page loads.
const MAX_CONNECTIONS: usize = 256;
const UPKEEP_INTERVAL: Duration = Duration::from_millis(500);

/// A problem and its remedy.
type Trouble = (String, &'static str);

impl super::Server {
    /// Whatever keeps it from listening is a trouble, and is tried again.
    pub fn for_phones(settings: &Phone, phones: &Arc<Phones>) -> Self {
        let (settings, phones) = (settings.clone(), phones.clone());
        Self(Task::spawn(|stop| async move {
            let work = async {
                loop {
                    if let Err((problem, remedy)) = serve(&settings, &phones).await {
                        phones.close().await;
                        phones.control.events.trouble(SUBJECT, problem, remedy);
                        tokio::time::sleep(RETRY).await;
                    }
                }
            };
            stop.run_until_cancelled(work).await;
            phones.close().await;
            phones.control.events.withdraw(SUBJECT);
        }))
    }
}

/// Returns when the certificate is due to be replaced, or the register can no longer be read.
async fn serve(settings: &Phone, phones: &Arc<Phones>) -> Result<(), Trouble> {
    let (state, own_settings) = (phones.control.state.clone(), settings.clone());
    let prepare = move || {
        Register::open(&state).map_err(|error| (error.to_string(), "no phone can cast meanwhile"))?;
        Identity::load(&own_settings, &state)
    };
    let identity =
        tokio::task::spawn_blocking(prepare).await.map_err(|error| (error.to_string(), "restart swish"))??;
    let connections = Connections::listen(settings.socket(), MAX_CONNECTIONS).await;
    let connections = connections.map_err(|error| listening_trouble(&settings.listen, &error))?.reused();
    let port = connections.address().port();
    phones.control.events.mended(SUBJECT);
    tracing::info!("phones at {}; the kiosk and `swish phones code` show the code to scan", origin(settings, port));
    let upkeep = async {
        while identity.is_current(settings) && phones.keep_up(settings, port).await {
            tokio::time::sleep(UPKEEP_INTERVAL).await;
        }
    };
    let app = routes(phones.clone()).into_make_service_with_connect_info::<Peer>();
    tokio::select! {
        _ = axum::serve(Secure::new(connections, identity.acceptor.clone()), app) => {}
        () = upkeep => {}
    }
    Ok(())
}

/// A credential travels in a header and never in a cookie, so another site's page has nothing to ride on.
fn routes(phones: Arc<Phones>) -> Router {
    Router::new()
        .route("/", get(Html(assets::PHONE_PAGE)))
        .route("/assets/{*file}", get(assets::file))
        .route("/phone/join", post(gate::join))
        .route("/phone/beat", post(casting::beat))
        .route("/phone/spells", get(casting::spells))
        .route("/phone/stroke", post(casting::stroke))
        .fallback(async || Refusal::not_found())
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(from_fn(access::add_headers))
        .with_state(phones)
}
