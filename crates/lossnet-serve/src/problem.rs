//! Errors as clients get them.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::record::Record;

pub type Answer<T> = Result<T, Problem>;

/// Why a request was refused. Nothing has changed.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    /// What is wrong and how to mend it.
    pub error: String,
    pub code: Code,
    /// The request that has this id, where that is the reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allocation: Option<Box<Record>>,
    /// Whether the ledger's files are to be doubted, and not just its disk.
    #[serde(skip)]
    pub damage: bool,
}

/// The kind of error, for programs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    BadInput,
    Unauthorized,
    Forbidden,
    NotFound,
    WrongMethod,
    TooSlow,
    Conflict,
    TooLarge,
    NotJson,
    Busy,
    LedgerFailed,
}

impl Code {
    pub fn because(self, error: impl ToString) -> Problem {
        Problem { error: error.to_string(), code: self, allocation: None, damage: false }
    }

    fn status(self) -> StatusCode {
        match self {
            Self::BadInput => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::Conflict => StatusCode::CONFLICT,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotJson => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::Busy | Self::LedgerFailed => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

impl Problem {
    pub fn about(self, record: Record) -> Self {
        Self { allocation: Some(record.into()), ..self }
    }

    pub fn damage(error: String) -> Self {
        Self { damage: true, ..Code::LedgerFailed.because(error) }
    }

    pub fn from_disk(error: impl std::fmt::Display) -> Self {
        Code::LedgerFailed.because(format!(
            "the ledger failed: {error}; check its disk, then try again with the same id"
        ))
    }
}

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::ErrorCode::{ConstraintViolation, DatabaseCorrupt, NotADatabase};
        // An error with no code is a value that the service cannot have written.
        let damage = error.sqlite_error_code().is_none_or(|code| {
            matches!(code, ConstraintViolation | DatabaseCorrupt | NotADatabase)
        });
        Self { damage, ..Self::from_disk(error) }
    }
}

impl From<lossnet::Error> for Problem {
    fn from(error: lossnet::Error) -> Self {
        Code::BadInput.because(error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let advice = match self.code {
            Code::Unauthorized => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Code::Busy | Code::LedgerFailed => Some((header::RETRY_AFTER, "1")),
            _ => None,
        };
        let mut response = (self.code.status(), Json(self)).into_response();
        response
            .headers_mut()
            .extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}
