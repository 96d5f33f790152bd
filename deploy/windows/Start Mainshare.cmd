@echo off
title Mainshare
if not exist "%~dp0python\python.exe" (
    echo Unpack the zip first: right-click it and choose Extract All. Then double-click this file in the new folder.
    pause
    exit /b 1
)
echo Starting Mainshare. The first start can take a minute.
"%~dp0python\python.exe" -m mainshare_client app %*
if errorlevel 1 pause
