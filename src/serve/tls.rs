//! `--tls-cert` and `--tls-key`.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use deltafix::report::{Failure, Status};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

pub fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, Failure> {
    let read = |path: &Path| {
        std::fs::read(path).map_err(|error| Failure::io("read", path.display(), &error))
    };
    let chain = read(certificate)?;
    let chain = CertificateDer::pem_slice_iter(&chain).collect::<Result<Vec<_>, _>>().ok();
    let chain = chain.filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| unfit(certificate, "it holds no certificate in PEM"))?;
    let secret = PrivateKeyDer::from_pem_slice(&read(key)?);
    let secret = secret.map_err(|_| unfit(key, "it holds no private key in PEM"))?;
    #[allow(deprecated, reason = "it has no post-quantum key exchange")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret));
    Ok(Arc::new(config.map_err(|error| unfit(key, error))?).into())
}

fn unfit(path: &Path, cause: impl Display) -> Failure {
    Failure::new(Status::Wrong, format!("cannot use {} for TLS: {cause}", path.display()))
}
