//! Errors with their exit status: 2 for bad input or a limit, 1 otherwise.

pub type Outcome<T = String> = Result<T, Failure>;

pub struct Failure {
    pub message: String,
    pub status: u8,
}

impl Failure {
    pub fn input(message: impl ToString) -> Self {
        Self { message: message.to_string(), status: 2 }
    }

    pub fn other(message: impl ToString) -> Self {
        Self { message: message.to_string(), status: 1 }
    }
}

impl From<lossnet::Error> for Failure {
    fn from(error: lossnet::Error) -> Self {
        match error {
            lossnet::Error::Interrupted => Self::other(error),
            _ => Self::input(error),
        }
    }
}

impl From<lossnet_io::Error> for Failure {
    fn from(error: lossnet_io::Error) -> Self {
        match error {
            lossnet_io::Error::Input(_) => Self::input(error),
            lossnet_io::Error::Job(error) => error.into(),
            _ => Self::other(error),
        }
    }
}

impl From<lossnet_serve::Error> for Failure {
    fn from(error: lossnet_serve::Error) -> Self {
        match error {
            lossnet_serve::Error::Refused(_) => Self::input(error),
            lossnet_serve::Error::System(_) => Self::other(error),
        }
    }
}
